import { BaseDocumentLoader } from '@langchain/core/document_loaders/base';
import type { BaseDocumentTransformer, Document } from '@langchain/core/documents';
import { checkOptions } from '../../../src/runtime/options.js';
import { type Steps, Task } from '../../../src/runtime/task.js';
import type { DenseStore } from '../../../src/vectors/dense/dense-store.js';
import { borrowStore, type Lease, leaseStore, locate } from './store-lease.js';
import { type DocumentFilter, matchingDocuments } from './document-filter.js';

export interface GranaryLoaderOptions {
  /** The file of a `VectorStore`. It is only read, so another process may be writing to it. */
  path?: string;
  /** In place of a path: any store of dense vectors that you opened, and will close. */
  store?: DenseStore;
  filter?: DocumentFilter;
}

const DOCUMENTS_PER_STEP = 256;

/** Reads the documents of a store, in the order of their ids. It needs no model, so it can feed a store with another. */
export class GranaryLoader extends BaseDocumentLoader {
  readonly #lease: () => Lease;
  readonly #filter: DocumentFilter | undefined;

  constructor(options: GranaryLoaderOptions) {
    super();
    checkOptions(options, ['path', 'store', 'filter'], 'GranaryLoader');
    const { path, store, filter } = options;
    this.#filter = filter;
    if (store === undefined) {
      const file = locate(path).path;
      this.#lease = () => leaseStore(file, { readOnly: true });
    } else {
      const borrowed = borrowStore(store, { path });
      this.#lease = () => borrowed;
    }
  }

  async load(): Promise<Document[]> {
    const { store, release } = this.#lease();
    try {
      return await new Task(this.#read(store)).result;
    } finally {
      release();
    }
  }

  /** LangChain's `index` knows a loader by this method. */
  async loadAndSplit(splitter?: BaseDocumentTransformer): Promise<Document[]> {
    const documents = await this.load();
    return splitter ? splitter.transformDocuments(documents) : documents;
  }

  *#read(store: DenseStore): Steps<Document[]> {
    const documents: Document[] = [];
    for (const document of matchingDocuments(store, this.#filter)) {
      if (documents.push(document) % DOCUMENTS_PER_STEP === 0) yield { done: documents.length, total: store.size };
    }
    return documents;
  }
}
