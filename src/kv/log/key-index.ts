import { grown, onHugePages } from '../../native/large-array.js';
import { GranaryError } from '../../runtime/errors.js';
import { bytesOf, viewOf } from '../format/cursor.js';
import { copyKey, hashKey, isKeyAt, type Key, SYSTEM_PREFIX } from '../format/key.js';
import { readText } from '../format/text.js';
import type { Section } from './sidecar-sections.js';

const ENTRY_BYTES = 16;
const MOST_KEYS = 2 ** 27;
const MOST_NAME_BYTES = 2 ** 31 - 1;

export interface KeyIndexSummary {
  slotCount: number;
  nameBytes: number;
  tableLength: number;
  seed: number;
  liveCount: number;
  liveBytes: number;
}

/**
 * Where each key's newest record is. Keys get slots, numbered in order of first appearance in the log, so every
 * process that reads a file numbers them alike. All of it is in typed arrays: unlike a Map, they load from disk
 * without a pass over the keys, and cost the garbage collector nothing.
 */
export class KeyIndex {
  slotCount: number;
  /** Users' keys that have a value. */
  liveCount: number;
  /** The size of the newest records of all keys that have a value. */
  liveBytes: number;

  readonly #seed: number;
  // A slot's entry: the record's offset (f64), its length (i32, negative for a deletion), and where its name ends (i32).
  #offsets: Float64Array;
  #fields: Int32Array;
  #names: Uint8Array;
  #namesView: DataView;
  // Open addressing over pairs of hash and slot + 1.
  #table: Int32Array;

  /** With a summary, the arrays have its sizes and wait to be filled through `sections`. */
  constructor(summary?: KeyIndexSummary) {
    this.slotCount = summary?.slotCount ?? 0;
    this.liveCount = summary?.liveCount ?? 0;
    this.liveBytes = summary?.liveBytes ?? 0;
    this.#seed = summary?.seed ?? (Math.random() * 2 ** 32) | 0;
    this.#offsets = onHugePages(new Float64Array(2 * (this.slotCount + 64)));
    this.#fields = new Int32Array(this.#offsets.buffer);
    this.#names = onHugePages(new Uint8Array((summary?.nameBytes ?? 0) + 1024));
    this.#namesView = viewOf(this.#names);
    this.#table = onHugePages(new Int32Array(summary?.tableLength ?? 256));
  }

  get summary(): KeyIndexSummary {
    const { slotCount, liveCount, liveBytes } = this;
    return {
      slotCount,
      liveCount,
      liveBytes,
      nameBytes: this.#nameStart(slotCount),
      tableLength: this.#table.length,
      seed: this.#seed,
    };
  }

  /** The index's own memory, not copies. */
  sections({ slotCount, nameBytes }: KeyIndexSummary): Uint8Array[] {
    return [
      bytesOf(this.#fields).subarray(0, slotCount * ENTRY_BYTES),
      this.#names.subarray(0, nameBytes),
      bytesOf(this.#table),
    ];
  }

  /** The same bytes as `sections` has now, which stay so while keys are added and changed. Copies little. */
  stableSections(summary: KeyIndexSummary): Section[] {
    const [entries, names, table] = this.sections(summary);
    const copyTable = (start: number, chunk: Uint8Array): void => {
      chunk.set(table.subarray(start, start + chunk.length));
      const pairs = new Int32Array(chunk.buffer, chunk.byteOffset, chunk.length / 4);
      // No earlier key's run leads through a later key, so those can simply be left out.
      for (let at = 1; at < pairs.length; at += 2) if (pairs[at] > summary.slotCount) pairs[at] = 0;
    };
    return [grown(entries, entries.length), names, { length: table.length, copy: copyTable }];
  }

  /** Makes room for this many keys in all, in one go and not by many doublings. */
  reserve(slotCount: number): void {
    const wanted = Math.min(MOST_KEYS, slotCount);
    if (2 * wanted > this.#offsets.length) this.#growEntries(Math.max(wanted, this.#offsets.length));
    if (3 * wanted > this.#table.length) this.#growTable(2 ** Math.ceil(Math.log2(3 * wanted)));
  }

  /** The key's slot, or -1. */
  find(key: Key): number {
    return this.#table[this.#probe(key, hashKey(key, this.#seed)) + 1] - 1;
  }

  /** For each live key, its slot in the compacted form of this index, or -1. */
  slotsIn(compacted: KeyIndex): Int32Array {
    const slots = new Int32Array(this.slotCount).fill(-1);
    const key = this.keyOf(0);
    // Compaction keeps the keys' order, so a key is nearly always in the slot after the last one's.
    for (let slot = 0, next = 0; slot < this.slotCount; slot++) {
      if (!this.isLive(slot)) continue;
      key.start = this.#nameStart(slot);
      key.end = this.#nameStart(slot + 1);
      slots[slot] = next < compacted.slotCount && compacted.#holds(next, key) ? next : compacted.find(key);
      if (slots[slot] >= 0) next = slots[slot] + 1;
    }
    return slots;
  }

  findOrAdd(key: Key): number {
    const hash = hashKey(key, this.#seed);
    const place = this.#probe(key, hash);
    return this.#table[place + 1] > 0 ? this.#table[place + 1] - 1 : this.#add(key, hash, place);
  }

  offsetOf(slot: number): number {
    return this.#offsets[2 * slot];
  }

  /** Negative for a deletion. */
  lengthOf(slot: number): number {
    return this.#fields[4 * slot + 2];
  }

  /** False for the slot -1. */
  isLive(slot: number): boolean {
    return slot >= 0 && this.#fields[4 * slot + 2] > 0;
  }

  isSystem(slot: number): boolean {
    return this.#names[this.#nameStart(slot)] === SYSTEM_PREFIX;
  }

  keyOf(slot: number): Key {
    return { bytes: this.#names, view: this.#namesView, start: this.#nameStart(slot), end: this.#nameStart(slot + 1) };
  }

  nameOf(slot: number): string {
    return readText(this.#names, this.#nameStart(slot), this.#nameStart(slot + 1));
  }

  startsWith(slot: number, prefix: Uint8Array): boolean {
    const start = this.#nameStart(slot);
    if (this.#nameStart(slot + 1) - start < prefix.length) return false;
    for (let at = 0; at < prefix.length; at++) if (this.#names[start + at] !== prefix[at]) return false;
    return true;
  }

  point(slot: number, offset: number, length: number): void {
    const before = this.#fields[4 * slot + 2];
    if (before > 0 !== length > 0 && !this.isSystem(slot)) this.liveCount += length > 0 ? 1 : -1;
    this.liveBytes += Math.max(0, length) - Math.max(0, before);
    this.#offsets[2 * slot] = offset;
    this.#fields[4 * slot + 2] = length;
  }

  /** Forgets the newest key, which must point at nothing. */
  dropLastSlot(): void {
    const table = this.#table;
    const mask = table.length - 2;
    const key = this.keyOf(this.slotCount - 1);
    let gap = this.#probe(key, hashKey(key, this.#seed));
    // Later entries of the same run move up if the gap would cut them off from their home place.
    for (let place = (gap + 2) & mask; table[place + 1] !== 0; place = (place + 2) & mask) {
      if (((place - (table[place] << 1)) & mask) < ((place - gap) & mask)) continue;
      table.copyWithin(gap, place, place + 2);
      gap = place;
    }
    table[gap + 1] = 0;
    this.slotCount--;
  }

  #nameStart(slot: number): number {
    return slot === 0 ? 0 : this.#fields[4 * slot - 1];
  }

  /** The key's place in the table, or the empty place where it belongs. */
  #probe(key: Key, hash: number): number {
    const table = this.#table;
    const mask = table.length - 2;
    for (let place = (hash << 1) & mask; ; place = (place + 2) & mask) {
      const slot = table[place + 1] - 1;
      if (slot < 0) return place;
      if (table[place] === hash && this.#holds(slot, key)) return place;
    }
  }

  #holds(slot: number, key: Key): boolean {
    const start = this.#nameStart(slot);
    return this.#fields[4 * slot + 3] - start === key.end - key.start && isKeyAt(key, this.#namesView, start);
  }

  #add(key: Key, hash: number, place: number): number {
    const slot = this.slotCount;
    const nameStart = this.#nameStart(slot);
    const nameEnd = nameStart + key.end - key.start;
    if (2 * slot === this.#offsets.length || nameEnd > this.#names.length) this.#makeRoom(nameEnd);
    copyKey(key, this.#namesView, nameStart);
    this.#offsets[2 * slot] = 0;
    this.#fields[4 * slot + 2] = 0;
    this.#fields[4 * slot + 3] = nameEnd;
    this.#table[place] = hash;
    this.#table[place + 1] = ++this.slotCount;
    if (3 * this.slotCount > this.#table.length) this.#growTable(2 * this.#table.length);
    return slot;
  }

  #makeRoom(nameBytes: number): void {
    if (this.slotCount >= MOST_KEYS || nameBytes > MOST_NAME_BYTES) {
      throw new GranaryError(
        'LIMIT_EXCEEDED',
        `A store holds up to ${MOST_KEYS} keys, of up to 2 GiB together. Compact it to free deleted keys, or split it.`,
      );
    }
    if (2 * this.slotCount === this.#offsets.length) this.#growEntries(2 * this.slotCount);
    if (nameBytes > this.#names.length) {
      this.#names = grown(this.#names, Math.min(MOST_NAME_BYTES, 2 * nameBytes));
      this.#namesView = viewOf(this.#names);
    }
  }

  #growEntries(slotCount: number): void {
    this.#fields = grown(this.#fields, 4 * Math.min(MOST_KEYS, slotCount));
    this.#offsets = new Float64Array(this.#fields.buffer);
  }

  #growTable(length: number): void {
    const old = this.#table;
    const table = onHugePages(new Int32Array(length));
    const mask = table.length - 2;
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === 0) continue;
      let place = (old[from] << 1) & mask;
      while (table[place + 1] !== 0) place = (place + 2) & mask;
      table[place] = old[from];
      table[place + 1] = old[from + 1];
    }
    this.#table = table;
  }
}
