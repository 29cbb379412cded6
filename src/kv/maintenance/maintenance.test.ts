import { chmodSync, lstatSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { describe, expect, test } from 'vitest';
import { closedAfterTest, codeOf, nextTurn, scratchPath } from '../../../test/support/scratch.js';
import { KeyValueStore } from '../../index.js';

const open = (path = scratchPath(), options = {}) => closedAfterTest(KeyValueStore.open(path, options));

function filledStore(path = scratchPath()) {
  const store = open(path);
  store.putBatch(Array.from({ length: 150_000 }, (_, index) => [`key/${index % 100_000}`, `value ${index}`]));
  return store;
}

describe('compaction', () => {
  test('packs a number series, and keeps each value, sequence and time', async () => {
    const store = open();
    for (let step = 0; step < 10_000; step++)
      store.put('sensor/temperature', step === 5000 ? 'offline' : 20 + (step % 40) / 4);
    const history = store.history('sensor/temperature');
    const { bytesBefore, bytesAfter } = await store.compact();
    expect(bytesAfter).toBeLessThan(bytesBefore / 8);
    expect(store.history('sensor/temperature')).toEqual(history);
    await store.compact({ keepVersions: 4500 });
    expect(store.history('sensor/temperature')).toEqual(history.slice(-4500));
  });

  test('drops deleted keys, and never lets a sequence number be used again', async () => {
    const path = scratchPath();
    const store = open(path);
    store.put('secret', 'classified');
    store.delete('secret');
    await store.compact();
    store.close();
    expect(readFileSync(path).includes('classified')).toBe(false);
    const reopened = open(path);
    reopened.put('next', 1);
    expect(reopened.history('next')[0].sequence).toBe(3);
  });

  test('lets reads and writes go on, and keeps them', async () => {
    const path = scratchPath();
    const store = filledStore(path);
    let [turns, isDone] = [0, false];
    const compactions = Promise.all([store.compact({ keepVersions: 1 }), store.compact()]).finally(
      () => (isDone = true),
    );
    for (; !isDone; turns++) {
      store.putBatch([
        [`during/${turns}`, turns],
        ['key/7', turns],
      ]);
      store.delete(`key/${10 + turns}`);
      expect([store.get('key/7'), store.get('key/99999')]).toEqual([turns, 'value 99999']);
      await nextTurn();
    }
    await compactions;
    expect(turns).toBeGreaterThan(5);
    expect(codeOf(() => open(path))).toBe('LOCKED');
    store.close();
    const reopened = open(path);
    expect([reopened.size, [...reopened.keys('during/*')].length, reopened.get('key/7')]).toEqual([
      100_000,
      turns,
      turns - 1,
    ]);
    expect((await reopened.verify()).ok).toBe(true);
  });

  test.each(['ABORTED', 'CLOSED'])('stopped as %s leaves the store whole and no temporary file', async (code) => {
    const path = scratchPath();
    const store = filledStore(path);
    const controller = new AbortController();
    const onProgress = () => (code === 'ABORTED' ? controller.abort() : store.close());
    await expect(store.compact({ keepVersions: 1, signal: controller.signal, onProgress })).rejects.toMatchObject({
      code,
    });
    store.close();
    expect(readdirSync(dirname(path))).toEqual(['store.gr', 'store.gr.keys.idx']);
    expect(open(path).history('key/3').length).toBe(2);
  });

  test('keeps the permissions of the file, and links to it', async () => {
    const [path, link] = [scratchPath(), scratchPath()];
    open(path).close();
    chmodSync(path, 0o640);
    symlinkSync(path, link);
    const store = open(link);
    await store.compact();
    store.put('k', 1);
    expect([statSync(path).mode & 0o777, lstatSync(link).isSymbolicLink()]).toEqual([0o640, true]);
    expect(open(path, { readOnly: true }).get('k')).toBe(1);
  });

  test('refuses to keep no version', async () => {
    await expect(open().compact({ keepVersions: 0 })).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
  });
});

describe('backup', () => {
  test('holds the state at its start, whatever happens meanwhile', async () => {
    const [store, copy] = [filledStore(), scratchPath('new/copy.gr')];
    const progress = [];
    const backup = store.backup(copy, { onProgress: (step) => progress.push(step) });
    store.put('key/0', 'later');
    await store.compact({ keepVersions: 1 });
    expect(await backup).toEqual({ path: copy, sizeBytes: statSync(copy).size, sequence: 150_000 });
    expect(progress.at(-1).done).toBe(progress.at(-1).total);
    expect(
      open(copy)
        .history('key/0')
        .map((entry) => entry.value),
    ).toEqual(['value 0', 'value 100000']);
  });

  test('replaces its own earlier backup, and nothing else unless told to', async () => {
    const [path, copy, stranger] = [scratchPath(), scratchPath(), scratchPath()];
    const store = open(path);
    await store.backup(copy);
    const reader = open(copy, { readOnly: true });
    store.put('k', 1);
    await store.backup(copy);
    expect(reader.get('k')).toBe(1);

    writeFileSync(stranger, 'my thesis');
    await expect(store.backup(stranger)).rejects.toMatchObject({ code: 'ALREADY_EXISTS' });
    expect(readFileSync(stranger, 'utf8')).toBe('my thesis');
    await store.backup(stranger, { overwrite: true });
    expect(open(stranger).get('k')).toBe(1);
    await expect(store.backup(stranger)).rejects.toMatchObject({ code: 'LOCKED' });
    await expect(store.backup(path, { overwrite: true })).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
  });
});
