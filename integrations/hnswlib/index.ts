export { hnswlibEngine } from './engine/plan.js';
export { importHnswlib, inspectHnswlib } from './import/importer.js';
export type { HnswlibEntry, HnswlibImportOptions, HnswlibImportResult, HnswlibInfo } from './import/importer.js';
