import { expect, test } from 'vitest';
import { runNow } from '../../runtime/task.js';
import { MemoryBackend } from '../../storage/memory-backend.js';
import { userKey } from '../format/key.js';
import { KeyIndex } from './key-index.js';
import { readSections, writeSections } from './sidecar-sections.js';

// The first fits the table as it is, and the second makes it grow.
test.each([300, 5000])('stable sections hold the keys of their moment, though %i more come before the save', (more) => {
  const keys = new KeyIndex();
  const put = (row, offset) => keys.point(keys.findOrAdd(userKey(`key ${row}`)), offset, 30);
  for (let row = 0; row < 1000; row++) put(row, 1000 + row);
  const { summary } = keys;
  const sections = keys.stableSections(summary);
  for (let row = 500; row < 1000 + more; row++) put(row, 9);

  const [file, loaded] = [new MemoryBackend().createTemporary('saved'), new KeyIndex(summary)];
  expect(readSections(file, loaded.sections(summary), runNow(writeSections(file, sections)))).toBe(true);
  for (let row = 0; row < 1000 + more; row++) {
    const slot = loaded.find(userKey(`key ${row}`));
    expect(slot < 0 ? undefined : loaded.offsetOf(slot)).toBe(row < 1000 ? 1000 + row : undefined);
  }
  expect(loaded.findOrAdd(userKey('key 1200'))).toBe(1000);
});
