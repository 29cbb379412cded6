export { DEFAULT_MODEL, OnnxEmbedder } from './embedder.js';
export type { EmbedderOptions, Pooling } from './embedder.js';
export type { DownloadProgress } from './hub.js';
