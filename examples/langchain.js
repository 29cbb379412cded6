// Keeps a store in step with a folder of notes, and finds the passages that answer a question.
//
//   node examples/langchain.js FOLDER "question" [DATA_FOLDER]
//
// Run it again after changing a note: only what changed is embedded.
import { join, relative } from 'node:path';
import { DirectoryLoader } from '@langchain/classic/document_loaders/fs/directory';
import { TextLoader } from '@langchain/classic/document_loaders/fs/text';
import { index } from '@langchain/core/indexing';
import { RecursiveCharacterTextSplitter } from '@langchain/textsplitters';
import { GranaryHybridRetriever, GranaryRecordManager, GranaryVectorStore, OnnxEmbeddings } from 'granarydb/langchain';

const [folder, question, dataFolder = '.'] = process.argv.slice(2);
if (!question) {
  console.error('Usage: node examples/langchain.js FOLDER "question" [DATA_FOLDER]');
  process.exit(2);
}

const loadText = (path) => new TextLoader(path);
const notes = await new DirectoryLoader(folder, { '.md': loadText, '.txt': loadText }, true, 'ignore').load();
const passages = await new RecursiveCharacterTextSplitter({ chunkSize: 500, chunkOverlap: 50 }).splitDocuments(notes);

const embeddings = new OnnxEmbeddings();
const vectorStore = new GranaryVectorStore(embeddings, { path: join(dataFolder, 'passages.gr') });
const recordManager = new GranaryRecordManager({ path: join(dataFolder, 'records.gr') });

const counts = await index({ docsSource: passages, recordManager, vectorStore, options: { cleanup: 'full' } });
console.log(`Added ${counts.numAdded}, skipped ${counts.numSkipped}, deleted ${counts.numDeleted}.`);

const retriever = new GranaryHybridRetriever({ vectorStore, k: 3 });
for (const { pageContent, metadata } of await retriever.invoke(question))
  console.log(`\n${relative(folder, metadata.source)}:${metadata.loc.lines.from}\n${pageContent}`);

recordManager.close();
vectorStore.close();
await embeddings.close();
