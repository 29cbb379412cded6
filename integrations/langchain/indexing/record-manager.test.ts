import { expect, onTestFinished, test, vi } from 'vitest';
import { closedAfterTest, scratchPath } from '../../../test/support/scratch.js';
import { GranaryRecordManager } from '../index.js';

const open = (options) => closedAfterTest(new GranaryRecordManager(options));

test("earlier writes come before a run's start and later ones do not, though the clock stands or goes back", async () => {
  onTestFinished(() => void vi.useRealTimers());
  const path = scratchPath();
  const written = [];
  for (const now of [2e12, 2e12, 1e12]) {
    vi.setSystemTime(now);
    const records = open({ path });
    const start = await records.getTime();
    vi.setSystemTime(now - 5);
    await records.update([`run ${written.length}`], { timeAtLeast: start });
    expect(await records.listKeys({ before: start })).toEqual(written);
    written.push(`run ${written.length}`);
    records.close();
  }
});

test('lists by group, time and limit, and sees what other objects write', async () => {
  const path = scratchPath();
  const [records, twin, reader] = [open({ path }), open({ path }), open({ path, readOnly: true })];
  await records.update(['a', 'b', 'c', 'd'], { groupIds: ['x', 'x', 7, undefined] });
  const middle = await records.getTime();
  await records.update(['b'], { groupIds: ['y'] });
  await twin.update(['a']);
  for (const each of [records, twin, reader]) {
    expect(await each.listKeys({ groupIds: ['x', 'x'] })).toEqual(['a']);
    expect(await each.listKeys({ groupIds: [7, null], before: middle })).toEqual(['c', 'd']);
    expect(await each.listKeys({ groupIds: [] })).toEqual([]);
    expect(await each.listKeys({ limit: 3 })).toHaveLength(3);
  }
  expect(await records.listKeys({ groupIds: ['x', null], after: middle })).toEqual(['a']);
  await twin.deleteKeys(['a', 'c', 'd']);
  expect([await records.listKeys(), await records.exists(['a', 'b'])]).toEqual([['b'], [false, true]]);
  expect(await open({ path, namespace: 'other' }).listKeys()).toEqual([]);
});

test('a refused update leaves no record', async () => {
  const records = open({ path: ':memory:' });
  await expect(records.update(['a'], { groupIds: [] })).rejects.toThrow('groupIds');
  await expect(records.update(['a'], { timeAtLeast: 9e15 })).rejects.toThrow('timeAtLeast');
  await expect(records.update(['a', 'b'.repeat(70_000)])).rejects.toMatchObject({ code: 'LIMIT_EXCEEDED' });
  expect([await records.listKeys(), await records.exists(['a'])]).toEqual([[], [false]]);
});
