import type { OnnxEmbedder } from '../../../integrations/onnx/index.js';
import type { VectorStore } from '../../index.js';
import { ProgressBar } from '../progress-bar.js';
import { PassageWriter } from './passage-writer.js';
import { setAwaitsModel } from './placeholders.js';
import { readSource } from './source-reading.js';
import { passagesOf, readStoredPassages } from './stored-passages.js';

/**
 * Gives `target` each of `source`'s files with all of its passages embedded, and no other files. The two may be one
 * store. Returns how many passages it embedded.
 */
export async function embedWaiting(
  source: VectorStore,
  target: VectorStore,
  embedder: OnnxEmbedder,
  encoding: string | undefined,
): Promise<number> {
  const wanted = readStoredPassages(source);
  const present = source === target ? wanted : readStoredPassages(target);
  const due = [...wanted.files].filter(([file, { hash }]) => {
    const copy = present.files.get(file);
    return !copy || copy.hash !== hash || copy.waitingCount > 0;
  });
  const writer = new PassageWriter(target, embedder, present, () => {});
  await ProgressBar.during('Embedding', async (onProgress) => {
    const total = due.reduce((sum, [, { ids }]) => sum + ids.length, 0);
    let done = 0;
    for (const [file, stored] of due) {
      const now = await readSource(file, encoding);
      // The model's tokenizer cuts best. But the store may hold the only text there is, as of an unmounted drive.
      const isCutAnew = 'hash' in now && now.hash === stored.hash && (await writer.add(file, now)) === undefined;
      if (!isCutAnew) await writer.addPassages(file, stored.hash ?? '', passagesOf(source, stored) ?? []);
      onProgress({ done: (done += stored.ids.length), total });
    }
    await writer.flush();
  });
  target.delete([...present.files].flatMap(([file, { ids }]) => (wanted.files.has(file) ? [] : ids)));
  setAwaitsModel(target, false);
  return writer.embeddedCount;
}
