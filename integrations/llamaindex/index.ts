export { GranaryChatStore, type GranaryChatStoreOptions } from './chat-store.js';
export type { GranaryQueryParams } from './query-modes.js';
export { GranaryVectorStore, type GranaryVectorStoreOptions } from './vector-store.js';
