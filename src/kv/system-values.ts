// Small JSON values that a store keeps about itself, apart from users' keys.
import { decodeJson, encodeJson } from './format/json.js';
import { systemKey } from './format/key.js';
import { ValueType } from './format/record.js';
import type { LogFile } from './log/log-file.js';
import type { Log } from './log/log.js';
import { readString, writeString } from './values.js';

export function readSystemValue(file: LogFile, name: string): unknown {
  const slot = file.keys.find(systemKey(name));
  return file.keys.isLive(slot) ? decodeJson(readString(file.readSlot(slot))) : undefined;
}

export function writeSystemValue(log: Log, name: string, value: unknown): void {
  const text = encodeJson(value, name);
  log.forWriting();
  writeString(log, systemKey(name), ValueType.json, text);
}
