export { KeyValueStore } from './kv/key-value-store.js';
export { runtimeInfo } from './native/addon.js';
export { GranaryError } from './runtime/errors.js';
export { VectorStore } from './vectors/vector-store.js';

export type { HistoryEntry, HistoryTensor } from './kv/history.js';
export type { HistoryOptions } from './kv/key-value-store.js';
export type { Durability } from './kv/log/durability.js';
export type { BackupResult } from './kv/maintenance/backup.js';
export type { CompactResult } from './kv/maintenance/compaction.js';
export type { Problem, VerifyResult } from './kv/maintenance/verification.js';
export type { BackupOptions, CompactOptions, Store, StoreOptions, StoreStats } from './kv/store.js';
export type { Value } from './kv/values.js';
export type { RuntimeInfo } from './native/addon.js';
export type { FieldOperators, Filter, FilterValue } from './query/filter.js';
export type { ErrorCode } from './runtime/errors.js';
export type { Progress, TaskOptions } from './runtime/task.js';
export type { DenseStore } from './vectors/dense/dense-store.js';
export type * from './vectors/types.js';
