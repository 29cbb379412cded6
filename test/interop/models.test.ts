import { mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, beforeAll, describe, expect, test, vi } from 'vitest';
import { fetchModel } from '../../integrations/onnx/hub.js';
import { DEFAULT_MODEL, DEFAULT_RERANKER, OnnxEmbedder, OnnxReranker } from '../../integrations/onnx/index.js';
import { VectorStore } from '../../src/index.js';
import { withoutHub } from '../support/closed-hub.js';
import { NOTES, writeFiles } from '../support/notes.js';
import { granary, ROOT, succeed } from '../support/processes.js';
import { INTEROP_CACHE, interopPython } from '../support/python.js';
import { closedAfterTest, scratchFolder } from '../support/scratch.js';
import { trueDistance } from '../support/vectors.js';

const MINILM = 'sentence-transformers/all-MiniLM-L6-v2';
const MULTILINGUAL = 'sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2';
const E5 = 'intfloat/e5-small-v2';
const folderOf = (model) => join(INTEROP_CACHE, 'interop-models', model.replace('/', '--'));
const exported = (model) => ({ model, exportTo: folderOf(model) });

const LONG = 'The harvest was brought in before the rain, and the barn was full. '.repeat(60);
const SHORT = ['grain', 'How do I keep wheat dry?', 'Crème brûlée, naïve façade, Größe, İstanbul'];
const TEXTS = [
  '',
  ...SHORT,
  'Cre\u0300me\u00a0bru\u0302le\u0301e\u200b with\ttabs\r\nand lines',
  '  spaces  around ',
  '穀物倉庫 곡물 зерно σιτάρι حبوب अनाज 🌾',
  'const x = a[0] ?? "it\'s"; // $5.00, 50% ± 2 [SEP] <b>',
  'x'.repeat(300),
  LONG,
];
const pairsOf = (questions, texts) => questions.flatMap((question) => texts.map((text) => [question, text]));
const PASSAGES = [...TEXTS.slice(1), 'Keep wheat dry in a ventilated silo.'];
const POOLINGS = { cls: 'cls', max: 'max', last: 'lasttoken', mean: 'mean' };
const REQUESTS = {
  minilm: { model: MINILM, texts: TEXTS },
  multilingual: { ...exported(MULTILINGUAL), texts: TEXTS },
  e5Passages: { ...exported(E5), texts: TEXTS, prefix: 'passage: ' },
  e5Queries: { model: E5, texts: SHORT, prefix: 'query: ' },
  reranked: { ...exported(DEFAULT_RERANKER), pairs: pairsOf([SHORT[1]], PASSAGES) },
  rerankedCut: { model: DEFAULT_RERANKER, pairs: pairsOf([SHORT[1], LONG], PASSAGES), maxTokens: 24 },
  ...Object.fromEntries(
    Object.entries(POOLINGS).map(([ours, pooling]) => [
      ours,
      { model: MINILM, texts: SHORT, prefix: 'Find this: ', pooling, poolsPrefix: ours !== 'mean' },
    ]),
  ),
};
const quietly = { onTruncated() {} };
let reference;

beforeAll(() => {
  const folder = mkdtempSync(join(tmpdir(), 'granary-reference-'));
  const output = join(folder, 'answers.json');
  const input = JSON.stringify(Object.values(REQUESTS));
  succeed(interopPython(), ['-B', join(ROOT, 'test/interop/reference_outputs.py'), output], { input });
  const answers = JSON.parse(readFileSync(output, 'utf8'));
  reference = Object.fromEntries(Object.keys(REQUESTS).map((name, row) => [name, answers[row]]));
  rmSync(folder, { recursive: true });
});
afterEach(() => void vi.restoreAllMocks());

function expectAgreement(vectors, name) {
  const cosines = reference[name].map((expected, row) => 1 - trueDistance('cosine', vectors[row], expected));
  console.log(`${name}: the least cosine is ${Math.min(...cosines).toFixed(7)}`);
  expect(REQUESTS[name].texts.filter((_, row) => !(cosines[row] >= 0.9999))).toEqual([]);
}

/** A model's weights and tokenizer in a folder whose name says nothing, with these settings. */
function copyOf(folder, weights, settings) {
  const copy = join(scratchFolder(), 'model');
  mkdirSync(copy);
  symlinkSync(join(folder, weights), join(copy, 'model.onnx'));
  symlinkSync(join(folder, 'tokenizer.json'), join(copy, 'tokenizer.json'));
  return writeFiles(
    copy,
    Object.fromEntries(Object.entries(settings).map(([file, value]) => [file, JSON.stringify(value)])),
  );
}

describe('embeddings agree with sentence-transformers', () => {
  test.each([
    ['minilm', DEFAULT_MODEL, 256],
    ['multilingual', folderOf(MULTILINGUAL), 128],
  ])('for %s', async (name, model, maxTokens) => {
    const embedder = closedAfterTest(await OnnxEmbedder.load(model));
    expect(embedder).toMatchObject({ maxTokens, dimensions: 384, pooling: 'mean', queryPrefix: '', passagePrefix: '' });
    const vectors = await embedder.embed(TEXTS, quietly);
    expectAgreement(vectors, name);
    expect(Math.hypot(...vectors[2])).toBeCloseTo(1, 5);
  });

  test('for E5, whose prefixes are added once', async () => {
    const embedder = closedAfterTest(await OnnxEmbedder.load(folderOf(E5)));
    expectAgreement(await embedder.embed(TEXTS, quietly), 'e5Passages');
    expectAgreement(await Promise.all(SHORT.map((text) => embedder.embedQuery(text))), 'e5Queries');
    expectAgreement(await embedder.embed(SHORT.map((text) => `query: ${text}`)), 'e5Queries');
  });

  test.each(Object.keys(POOLINGS))('for a model that states a prompt and %s pooling', async (pooling) => {
    const flags = {
      cls: { pooling_mode_cls_token: true, pooling_mode_mean_tokens: false },
      mean: { include_prompt: false },
    };
    const folder = copyOf(await fetchModel(DEFAULT_MODEL, {}), 'onnx/model.onnx', {
      '1_Pooling/config.json': flags[pooling] ?? { pooling_mode: POOLINGS[pooling] },
      'config_sentence_transformers.json': { prompts: { document: 'Find this: ' } },
    });
    expectAgreement(await closedAfterTest(await OnnxEmbedder.load(folder)).embed(SHORT), pooling);
  });
});

test('every call that cuts a text says so, or refuses it', async () => {
  const warnings = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  const embedder = closedAfterTest(await OnnxEmbedder.load(DEFAULT_MODEL, { maxTokens: 16 }));
  const onTruncated = vi.fn();
  await embedder.embed(['rye', LONG], { onTruncated });
  expect(onTruncated.mock.calls).toEqual([[{ row: 1, tokens: embedder.countTokens(LONG), maxTokens: 16 }]]);
  await embedder.embed(['rye', LONG, LONG]);
  await embedder.embedQuery(LONG);
  await embedder.embedQuery('rye '.repeat(14));
  expect(warnings.mock.calls.map(([message]) => message)).toEqual([
    expect.stringMatching(/row 1.*first 16.*2 texts/),
    expect.stringContaining('row 0'),
  ]);
  const strict = closedAfterTest(await OnnxEmbedder.load(DEFAULT_MODEL, { truncation: 'error' }));
  await expect(strict.embed(['rye', LONG])).rejects.toMatchObject({ code: 'LIMIT_EXCEEDED', row: 1 });
});

test('a model of the wrong kind, or with a pooling that we lack, is refused', async () => {
  await expect(OnnxEmbedder.load(folderOf(DEFAULT_RERANKER))).rejects.toThrow('it gives scores');
  await expect(OnnxReranker.load(DEFAULT_MODEL)).rejects.toThrow('does not give one score');
  const folder = copyOf(folderOf(E5), 'model.onnx', { '1_Pooling/config.json': { pooling_mode: 'weightedmean' } });
  await expect(OnnxEmbedder.load(folder)).rejects.toThrow('pooling by weightedmean');
});

describe('the reranker', () => {
  test.each([
    ['reranked', [SHORT[1]], undefined],
    ['rerankedCut', [SHORT[1], LONG], 24],
  ])('agrees with CrossEncoder: %s', async (name, questions, maxTokens) => {
    const reranker = closedAfterTest(await OnnxReranker.load(folderOf(DEFAULT_RERANKER), { maxTokens }));
    const scores = await Promise.all(questions.map((question) => reranker.score(question, PASSAGES, quietly)));
    const logits = scores.flat().map((score) => Math.log(score / (1 - score)));
    const largest = Math.max(...reference[name].map((expected, row) => Math.abs(logits[row] - expected)));
    console.log(`${name}: the largest difference of logits is ${largest}`);
    expect(largest).toBeLessThan(1e-3);
  });

  const question = 'How many people live in Berlin?';
  const [echo, answer] = [
    'How many people live in Berlin? Many people ask how many.',
    'Berlin has 3.7 million inhabitants.',
  ];

  test('puts the answer before the best hybrid hit', async () => {
    const embedder = closedAfterTest(await OnnxEmbedder.load());
    const reranker = closedAfterTest(await OnnxReranker.load(folderOf(DEFAULT_RERANKER)));
    const store = closedAfterTest(VectorStore.open(':memory:', { dimensions: 384 }));
    const texts = [echo, answer, 'Rye stands a hard winter.'];
    await store.insertBatch({ ids: ['echo', 'answer', 'rye'], vectors: await embedder.embed(texts), texts });
    const hits = store.searchHybrid({ vector: await embedder.embedQuery(question), text: question });
    const best = await reranker.rerank(question, hits, { k: 2 });
    expect(best).toEqual([hits[1], hits[0]].map((hit) => ({ ...hit, rerankScore: expect.any(Number) })));
    expect(best[0].id).toBe('answer');

    expect(await reranker.rerank(question, [])).toEqual([]);
    const onTruncated = vi.fn();
    await reranker.rerank(question, [hits[0], { text: LONG }], { onTruncated });
    expect(onTruncated.mock.calls).toMatchObject([[{ row: 1, maxTokens: 512 }]]);
    await expect(reranker.rerank(question, [hits[0], { id: 'bare' }])).rejects.toThrow(/row 1.*with a text/);
    await expect(reranker.rerank(question, hits, { signal: AbortSignal.abort() })).rejects.toMatchObject({
      code: 'ABORTED',
    });
    await reranker.close();
    await expect(reranker.rerank(question, hits)).rejects.toMatchObject({ code: 'CLOSED' });
  });

  test('orders the passages of granary search', async () => {
    const options = {
      cwd: writeFiles(scratchFolder(), { 'n/echo.txt': echo, 'n/answer.txt': answer }),
      env: await withoutHub(),
    };
    granary(['index', 's.gr', 'n'], options);
    const search = (...flags) => granary(['search', 's.gr', ...flags, question, '-k', '1'], options);
    expect(search().stdout).toMatch(/^1\. n\/echo/);
    expect(search('--rerank')).toMatchObject({ status: 1, stderr: expect.stringContaining(DEFAULT_RERANKER) });
    expect(search('--rerank-model', folderOf(DEFAULT_RERANKER)).stdout).toMatch(/^1\. n\/answer.*\n.*\n\n$/);
  });
});

test('the command uses the prefixes of E5, except on a store whose passages were embedded without', async () => {
  const cwd = writeFiles(scratchFolder(), { 'a.txt': SHORT[2], 'b.txt': SHORT[0] });
  const run = (...args) => JSON.parse(granary([...args, '--json'], { cwd }).stdout);
  run('index', 'new.gr', 'a.txt', '--model', folderOf(E5));
  const expected = 1 - trueDistance('cosine', reference.e5Queries[1], reference.e5Passages[3]);
  expect(run('search', 'new.gr', SHORT[1])[0].score).toBeCloseTo(expected, 4);

  const bare = closedAfterTest(await OnnxEmbedder.load(folderOf(E5), { queryPrefix: '', passagePrefix: '' }));
  const old = VectorStore.open(join(cwd, 'old.gr'), { dimensions: 384 });
  const [file, text] = [join(cwd, 'sky.md'), NOTES['notes/sky.md']];
  writeFiles(cwd, { 'sky.md': text });
  old.setProperty('embeddingModel', folderOf(E5));
  old.insert(`passage:${file}#0`, await bare.embedQuery(text), {
    text,
    metadata: { file, fileHash: 'x', heading: '' },
  });
  old.close();
  run('index', 'old.gr', 'b.txt');
  const [asked, ...stored] = await bare.embed([SHORT[1], SHORT[0], text]);
  expect(run('search', 'old.gr', SHORT[1], '--mode', 'semantic').map((hit) => hit.score)).toEqual(
    stored.map((vector) => expect.closeTo(1 - trueDistance('cosine', asked, vector), 4)),
  );
});
