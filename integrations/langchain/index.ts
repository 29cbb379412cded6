export * from './conversation/index.js';
export { GranaryByteStore } from './indexing/byte-store.js';
export { GranaryRecordManager } from './indexing/record-manager.js';
export { OnnxEmbeddings } from './onnx-embeddings.js';
export { GranaryLoader } from './vectors/document-loader.js';
export { GranaryHybridRetriever } from './vectors/hybrid-retriever.js';
export { GranaryTranslator } from './vectors/translator.js';
export { GranaryVectorStore } from './vectors/vector-store.js';

export type {
  NamespaceOptions as GranaryByteStoreOptions,
  NamespaceOptions as GranaryRecordManagerOptions,
} from './indexing/key-space.js';
export type { OnnxEmbeddingsOptions } from './onnx-embeddings.js';
export type { DocumentFilter } from './vectors/document-filter.js';
export type { GranaryLoaderOptions } from './vectors/document-loader.js';
export type { GranaryHybridRetrieverOptions, Reranker } from './vectors/hybrid-retriever.js';
export type { GranaryVectorStoreOptions } from './vectors/store-options.js';
