import type { Command } from 'commander';
import { type Filter, GranaryError, type SearchHit, VectorStore } from '../../index.js';
import { finiteNumber, jsonValue, positiveInteger, storeCommand } from '../arguments.js';
import { chooseModel, loadEmbedder } from '../indexing/store-model.js';
import { oneLine, type OutputOptions, printNotice, printResult, shortPath } from '../output.js';
import { withStore } from '../stores.js';

const MOST_SHOWN_LINES = 12;

interface Options extends OutputOptions {
  limit: number;
  filter?: Filter;
  minScore?: number;
  model?: string;
}

export function addSearchCommand(program: Command): void {
  storeCommand(program, 'search', 'print the passages that best answer a question')
    .argument('<question...>', 'what to look for')
    .option('-k, --limit <count>', 'how many passages to print', positiveInteger, 5)
    .option('--filter <json>', 'a filter on the metadata: file, heading, line, endLine', jsonValue)
    .option('--min-score <score>', 'leave out passages that score lower', finiteNumber)
    .option('--model <name>', 'the model that made the vectors, if the store does not say or its folder has moved')
    .action(async (path: string, words: string[], options: Options) => {
      const question = words.join(' ').normalize('NFC').trim();
      if (question === '') throw new GranaryError('INVALID_ARGUMENT', 'The question is empty. Say what to look for.');
      const hits = await withStore(VectorStore.open(path, { readOnly: true }), async (store) => {
        const embedder = await loadEmbedder(chooseModel(store, options.model), store);
        const vector = await embedder.embedQuery(question).finally(() => embedder.close());
        return store.search(vector, { k: options.limit, filter: options.filter, scoreThreshold: options.minScore });
      });
      if (hits.length === 0) printNotice('No passage matches.');
      printResult(options, hits.map(toResult), () => hits.flatMap(describeHit));
    });
}

function toResult({ id, score, metadata, text }: SearchHit): object {
  const { file, line, endLine, heading } = metadata ?? {};
  return { id, score, file, line, endLine, heading, text };
}

function describeHit({ id, score, metadata, text = '' }: SearchHit, rank: number): string[] {
  const place = typeof metadata?.file === 'string' ? `${shortPath(metadata.file)}:${metadata.line ?? 1}` : oneLine(id);
  const heading = metadata?.heading ? `  ${oneLine(String(metadata.heading))}` : '';
  const lines = text.split('\n').filter((line) => line.trim() !== '');
  const shown = lines.length > MOST_SHOWN_LINES ? [...lines.slice(0, MOST_SHOWN_LINES), '…'] : lines;
  return [`${rank + 1}. ${place}  (${score.toFixed(3)})${heading}`, ...shown.map((line) => `   ${line}`), ''];
}
