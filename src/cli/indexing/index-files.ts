import type { OnnxEmbedder } from '../../../integrations/onnx/index.js';
import { checkEncodingName } from '../../formats/text-decoding.js';
import { GranaryError, VectorStore } from '../../index.js';
import { ProgressBar } from '../progress-bar.js';
import { storeExists } from '../stores.js';
import { PassageWriter } from './passage-writer.js';
import { chooseModel, loadEmbedder, MODEL_PROPERTY } from './store-model.js';
import { readStoredPassages, type StoredPassages } from './stored-passages.js';
import { readSource, type Survey, surveyFiles } from './survey.js';

export interface IndexOptions {
  model?: string;
  encoding?: string;
}

export interface IndexReport extends Pick<Survey, 'skipped' | 'guessed'> {
  files: { added: number; changed: number; unchanged: number; removed: number };
  passages: { embedded: number; total: number };
}

/** Makes a store match the text files at some paths. Whatever stops it, the same call goes on from where it was. */
export async function indexFiles(storePath: string, paths: string[], options: IndexOptions): Promise<IndexReport> {
  if (options.encoding !== undefined) checkEncodingName(options.encoding);
  let store = storeExists(storePath) ? VectorStore.open(storePath) : undefined;
  try {
    const model = chooseModel(store, options.model);
    const stored = readStoredPassages(store);
    const survey = surveyFiles(paths, storePath, stored.files, options.encoding);
    let embedded = 0;
    if (survey.changed.size > 0) {
      const embedder = await loadEmbedder(model, store);
      try {
        store ??= VectorStore.open(storePath, { dimensions: embedder.dimensions, metric: 'cosine' });
        if (store.getProperty(MODEL_PROPERTY) !== model) store.setProperty(MODEL_PROPERTY, model);
        embedded = await embedChanged(store, embedder, stored, survey, options);
      } finally {
        await embedder.close();
      }
    }
    if (!store) throw nothingToIndex(paths, survey);
    store.delete(survey.gone.flatMap((file) => stored.files.get(file)?.ids ?? []));
    await ProgressBar.during('Indexing', (onProgress) => (store as VectorStore).buildIndex({ onProgress }));

    const changed = [...survey.changed.keys()].filter((file) => stored.files.has(file)).length;
    return {
      files: {
        added: survey.changed.size - changed,
        changed,
        unchanged: survey.unchangedCount,
        removed: survey.gone.length,
      },
      passages: { embedded, total: store.size },
      skipped: survey.skipped,
      guessed: survey.guessed,
    };
  } finally {
    store?.close();
  }
}

function embedChanged(
  store: VectorStore,
  embedder: OnnxEmbedder,
  stored: StoredPassages,
  survey: Survey,
  options: IndexOptions,
): Promise<number> {
  const total = [...survey.changed.values()].reduce((sum, length) => sum + length, 0);
  let done = 0;
  return ProgressBar.during('Embedding', async (onProgress) => {
    const writer = new PassageWriter(store, embedder, stored, (count) => onProgress({ done: (done += count), total }));
    // Files are read a second time, so that memory holds only a few at once.
    for (const file of survey.changed.keys()) {
      const source = readSource(file, options.encoding);
      if ('text' in source) await writer.add(file, source.text);
      else if (survey.changed.delete(file)) survey.skipped.push(source);
    }
    await writer.flush();
    return writer.embeddedCount;
  });
}

function nothingToIndex(paths: string[], { skipped }: Survey): GranaryError {
  const example = skipped.length > 0 ? ` ${skipped[0].file} was skipped: ${skipped[0].reason}.` : '';
  return new GranaryError(
    'NOT_FOUND',
    `There is no text to index in ${paths.join(', ')}.${example} Give .txt or .md files, or a folder with some.`,
  );
}
