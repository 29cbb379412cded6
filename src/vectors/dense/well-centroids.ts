// The centroids that `initialize` learnt. They are in the store's file, since no stored vector could bring them back.
import { systemKey } from '../../kv/format/key.js';
import type { LogFile } from '../../kv/log/log-file.js';
import type { Log } from '../../kv/log/log.js';
import { readValue, writeValue } from '../../kv/values.js';

const KEY = systemKey('centroids');

export function readCentroids(file: LogFile): Float32Array | undefined {
  const slot = file.keys.find(KEY);
  return file.keys.isLive(slot) ? (readValue(file.readSlot(slot)) as Float32Array) : undefined;
}

export function writeCentroids(log: Log, centroids: Float32Array): void {
  writeValue(log, KEY, centroids);
}
