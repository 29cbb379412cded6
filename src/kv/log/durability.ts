import { GranaryError, messageOf } from '../../runtime/errors.js';
import type { Steps } from '../../runtime/task.js';
import { type SyncMark, writeMark } from '../format/header.js';
import type { LogFile } from './log-file.js';

export const DURABILITIES = ['process', 'power', 'buffered'] as const;
export type Durability = (typeof DURABILITIES)[number];

const MARK_INTERVAL_MS = 1000;

/** Syncs a writer's file as its durability asks, and records in the header how far it is synced. */
export class Syncer {
  readonly #log: LogFile;
  readonly #durability: Durability;
  readonly #boot: number;
  readonly #mark: SyncMark;
  #markedAt = 0;
  #failure: unknown;

  constructor(log: LogFile, durability: Durability, mark: SyncMark, boot: number) {
    this.#log = log;
    this.#durability = durability;
    this.#mark = mark;
    this.#boot = boot;
  }

  beforeWrite(): void {
    this.#throwIfFailed();
    if (this.#mark.boot !== this.#boot) this.#writeMark(this.#mark.syncedLength);
  }

  afterCommit(): void {
    if (this.#durability === 'process') return;
    const { file, state } = this.#log;
    try {
      if (this.#durability === 'buffered') return file.syncSoon();
      file.sync();
      // The mark is a second page to write, so it trails behind.
      if (state.committed.time - this.#markedAt >= MARK_INTERVAL_MS) this.#writeMark(state.committed.length);
    } catch (error) {
      this.fail(error);
    }
  }

  /** Between commits only. */
  flush(): void {
    this.#throwIfFailed();
    const { file, state } = this.#log;
    const { length } = state.committed;
    try {
      if (file.size() !== length) file.truncate(length);
      if (length === this.#mark.syncedLength) return;
      file.sync();
      this.#writeMark(length);
    } catch (error) {
      this.fail(error);
    }
  }

  /** Syncs what is committed now, off the event loop. */
  *sync(): Steps<void> {
    const { length } = this.#log.state.committed;
    if (length <= this.#mark.syncedLength) return;
    yield this.#log.file.syncAsync().catch((error: unknown) => this.fail(error));
    if (length > this.#mark.syncedLength) this.#writeMark(length);
  }

  /** After a failed sync, the system may have dropped the unsynced data, and a second sync would not say so. */
  fail(cause: unknown): never {
    this.#failure ??= cause;
    throw this.#failureError();
  }

  #throwIfFailed(): void {
    if (this.#failure !== undefined) throw this.#failureError();
  }

  #failureError(): GranaryError {
    const cause = this.#failure;
    const code = cause instanceof GranaryError ? cause.code : 'IO_ERROR';
    const advice = 'The latest writes may not be on the disk, so the store takes no more. Close it and open it again.';
    return new GranaryError(code, `${messageOf(cause)} ${advice}`, { cause });
  }

  #writeMark(syncedLength: number): void {
    const mark = { syncedLength, boot: this.#boot };
    writeMark(this.#log.file, mark);
    Object.assign(this.#mark, mark);
    this.#markedAt = this.#log.state.committed.time;
  }
}
