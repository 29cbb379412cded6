// LlamaIndex on Granary, with embeddings made on this machine. The first run fills the file, and later runs reuse it.
//   node examples/llamaindex.js [STORE]
import { GranaryVectorStore } from 'granarydb/llamaindex';
import { OnnxEmbedder } from 'granarydb/onnx';
import { BaseEmbedding, Document, MetadataMode, Settings, VectorStoreIndex } from 'llamaindex';

class LocalEmbedding extends BaseEmbedding {
  constructor(embedder) {
    super();
    // The store records this name, and refuses any other model later.
    this.model = embedder.model;
    this.embedder = embedder;
    this.getTextEmbeddings = async (texts) => (await embedder.embed(texts)).map((vector) => Array.from(vector));
  }

  async getTextEmbedding(text) {
    return (await this.getTextEmbeddings([text]))[0];
  }

  async getQueryEmbedding({ text }) {
    return Array.from(await this.embedder.embedQuery(text));
  }
}

const NOTES = [
  ['drying', 2021, 'Dry wheat to 14% moisture before it goes into the bin, or it will grow mould.'],
  ['fans', 2024, 'Run the aeration fans on cold nights, so that damp does not spoil the stored grain.'],
  ['mice', 2023, 'Seal every gap wider than a pencil, and set traps along the walls against rodents.'],
  ['tractor', 2024, 'The tractor takes the oil filter KX-204, which is changed every 300 hours.'],
];

const embedder = await OnnxEmbedder.load();
Settings.embedModel = new LocalEmbedding(embedder);
const vectorStore = new GranaryVectorStore({ path: process.argv[2] ?? 'farm-notes.gr' });
const index = await VectorStoreIndex.fromVectorStore(vectorStore);

if (!vectorStore.client()?.size) {
  const documents = NOTES.map(([id_, year, text]) => new Document({ id_, text, metadata: { year } }));
  await index.insertNodes(await Settings.nodeParser(documents));
  console.log(`Indexed ${documents.length} notes.`);
}

async function ask(question, options = {}) {
  const [{ node }] = await index.asRetriever({ similarityTopK: 1, ...options }).retrieve(question);
  console.log(`${question}\n  [${node.sourceNode.nodeId}] ${node.getContent(MetadataMode.NONE)}`);
}

await ask('How do I keep rats out?');
await ask('How do I stop wheat from going mouldy?');
await ask('How do I stop wheat from going mouldy?', {
  filters: { filters: [{ key: 'year', operator: '>=', value: 2023 }] },
});
await ask('KX-204', { mode: 'hybrid' });

vectorStore.close();
await embedder.close();
