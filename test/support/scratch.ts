import { closeSync, mkdtempSync, openSync, readSync, realpathSync, rmSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { GranaryError } from '../../src/index.js';

export function scratchFolder(parent = tmpdir()) {
  const folder = realpathSync(mkdtempSync(join(parent, 'granary-test-')));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function scratchPath(name = 'store.gr') {
  return join(scratchFolder(), name);
}

export function closedAfterTest<T extends { close(): unknown }>(store: T) {
  onTestFinished(() => void store.close());
  return store;
}

export function flipByte(path: string, position: number) {
  const descriptor = openSync(path, 'r+');
  const byte = Buffer.alloc(1);
  expect(readSync(descriptor, byte, 0, 1, position)).toBe(1);
  writeSync(descriptor, Buffer.of(byte[0] ^ 0x55), 0, 1, position);
  closeSync(descriptor);
}

export function errorOf(call: () => unknown) {
  try {
    call();
  } catch (error) {
    if (error instanceof GranaryError) return error;
    throw error;
  }
  throw new Error('Expected the call to throw');
}

export function codeOf(call: () => unknown) {
  return errorOf(call).code;
}

export function nextTurn() {
  return new Promise((resolve) => setImmediate(resolve));
}
