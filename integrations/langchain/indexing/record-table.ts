export type GroupId = string | null;

export interface IndexRecord {
  /** In milliseconds since 1970. */
  updatedAt: number;
  groupId: GroupId;
}

/** Records in memory. An incremental run asks for some groups after each batch, and must not read all records for it. */
export class RecordTable {
  readonly #records = new Map<string, IndexRecord>();
  readonly #groups = new Map<GroupId, Map<string, IndexRecord>>();

  get(key: string): IndexRecord | undefined {
    return this.#records.get(key);
  }

  set(key: string, record: IndexRecord): void {
    this.delete(key);
    this.#records.set(key, record);
    this.#groups.set(record.groupId, (this.#groups.get(record.groupId) ?? new Map()).set(key, record));
  }

  delete(key: string): void {
    const record = this.#records.get(key);
    if (!record) return;
    this.#records.delete(key);
    const group = this.#groups.get(record.groupId);
    group?.delete(key);
    if (group?.size === 0) this.#groups.delete(record.groupId);
  }

  /** Those of the groups, or all. */
  *entries(groupIds?: readonly GroupId[]): Generator<[string, IndexRecord]> {
    if (!groupIds) yield* this.#records;
    else for (const groupId of new Set(groupIds)) yield* this.#groups.get(groupId) ?? [];
  }
}
