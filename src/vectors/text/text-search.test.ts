import { existsSync, readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { BOTH_PATHS, entriesIndexed, expectTopK, skewed } from '../../../test/support/rankings.js';
import { closedAfterTest, codeOf, scratchPath } from '../../../test/support/scratch.js';
import { idsFor, seededRandom } from '../../../test/support/vectors.js';

function bm25(texts: Map<string, string[]>, query: string[]) {
  const entries = [...texts].filter(([, words]) => words.length > 0);
  const average = entries.reduce((sum, [, words]) => sum + words.length, 0) / entries.length;
  const scores = new Map<string, number>();
  for (const wanted of query) {
    const matching = entries.filter(([, words]) => words.includes(wanted));
    const idf = Math.log(1 + (entries.length - matching.length + 0.5) / (matching.length + 0.5));
    for (const [id, words] of matching) {
      const count = words.filter((word) => word === wanted).length;
      scores.set(
        id,
        (scores.get(id) ?? 0) + (idf * count * 2.2) / (count + 1.2 * (0.25 + (0.75 * words.length) / average)),
      );
    }
  }
  return scores;
}

function batchOf(texts: string[]) {
  const ids = idsFor(texts.length);
  return {
    ids,
    vectors: new Float32Array(texts.length).fill(1),
    texts,
    metadata: ids.map((id) => ({ row: Number(id) })),
  };
}

const idsOf = (hits) => hits.map((hit) => hit.id);

describe.each(BOTH_PATHS)('$path', (granary) => {
  const open = (path = ':memory:', options = {}) =>
    closedAfterTest(granary.VectorStore.open(path, { dimensions: 1, indexThreshold: 1e6, ...options }));

  test('scores are those of the live texts alone after any run of writes, for the writer and a reader', async () => {
    const words = fc.array(fc.constantFrom('a', 'b', 'c', 'd', 'e', 'f'), { maxLength: 7 });
    const action = fc.constantFrom('insert', 'insert', 'insert', 'insert', 'delete', 'compact', 'reopen');
    const step = fc.tuple(action, fc.nat(8).map(String), words, fc.option(words, { freq: 2 }), fc.nat(6));
    const check = async (steps) => {
      const path = scratchPath();
      let store = open(path);
      const reader = open(path, { readOnly: true });
      const texts = new Map<string, string[]>();
      for (const [action, id, text, query, k] of steps) {
        if (action === 'insert') store.insert(id, [1], { text: texts.set(id, text).get(id).join(' ') || undefined });
        if (action === 'delete') expect(store.delete(id)).toBe(texts.delete(id));
        if (action === 'compact') await store.compact();
        if (action === 'reopen') store = (store.close(), open(path));
        for (const view of query ? [store, reader] : [])
          expectTopK(view.searchText(query.join(' '), { k }), bm25(texts, query), k);
      }
    };
    await fc.assert(fc.asyncProperty(fc.array(step, { maxLength: 30, size: 'max' }), check), { numRuns: 12 });
  });

  test('a large store gives the exhaustive ranking while its average length drifts', async () => {
    const { uniform } = seededRandom(1);
    const sample = (most: number) =>
      Array.from({ length: Math.ceil(most ** uniform()) }, () => `w${skewed(uniform, 4000)}`);
    const texts = new Map(idsFor(13_000).map((id) => [id, sample(30)]));
    const store = open();
    await store.insertBatch(batchOf([...texts.values()].map((words) => words.join(' '))));
    for (let round = 0; round < 45; round++) {
      const [query, k, rows] = [sample(16), [1, 10, 200][round % 3], round % 4 ? Infinity : 9000];
      const truth = new Map([...bm25(texts, query)].filter(([id]) => Number(id) < rows));
      const hits = store.searchText(query.join(' '), {
        k,
        filter: rows < Infinity ? { row: { $lt: rows } } : undefined,
      });
      expectTopK(hits, truth, k);
      for (const { id } of hits.slice(1)) texts.delete((store.delete(id), id));
      const [id, words] = [String(round), Array.from({ length: 3000 }, () => `w${skewed(uniform, 4000)}`)];
      store.insert(id, [1], { text: texts.set(id, words).get(id).join(' '), metadata: { row: round } });
    }
  });

  test('text with accents, CJK or punctuation is found right after its insert', () => {
    const store = open();
    expect(store.searchText('anything')).toEqual([]);
    const cases = [
      ['Le café, déjà-vu!', 'CAFE deja'],
      ['東京タワーに行きました', 'タワー'],
      ['我有一只猫。', '猫'],
      ['서울에서 만나요', '서울'],
      ['ฉันชอบกินข้าวผัด', 'ข้าว'],
    ];
    for (const [text, query] of cases) {
      store.insert(query, [1], { text, metadata: { n: 1 } });
      expect(store.searchText(query)).toMatchObject([{ id: query, text, metadata: { n: 1 } }]);
    }
    expect([store.searchText(''), store.searchText('?!'), store.searchText('猫', { scoreThreshold: 99 })]).toEqual([
      [],
      [],
      [],
    ]);
  });

  test('a store that never searches its texts never reads them', async () => {
    const path = scratchPath();
    const indexed = await entriesIndexed(granary, async () => {
      const store = open(path);
      await store.insertBatch(batchOf(['wheat', 'rye']));
      await store.compact();
      store.close();
    });
    expect([indexed, existsSync(`${path}.text.idx`)]).toEqual([0, false]);
  });

  test('readers use the saved index, which later writers keep fresh and clear of deleted words', async () => {
    const path = scratchPath();
    const indexedByReader = (ids: string[]) =>
      entriesIndexed(granary, () => expect(idsOf(open(path, { readOnly: true }).searchText('swordfish'))).toEqual(ids));
    const first = open(path);
    await first.insertBatch(batchOf(['wheat', 'swordfish', 'rye']));
    await first.buildTextIndex();
    expect(await indexedByReader(['1'])).toBe(0);
    first.close();
    const second = open(path);
    second.insert('1', [1], { text: 'oats' });
    expect(await indexedByReader([])).toBe(1);
    expect(readFileSync(`${path}.text.idx`).includes('swordfish')).toBe(true);
    await second.compact();
    expect(readFileSync(`${path}.text.idx`).includes('swordfish')).toBe(false);
    expect(await indexedByReader([])).toBe(0);
  });

  test.each(['unused', 'behind', 'current'])(
    'a batch that fails is never seen by an index that was %s',
    async (state) => {
      const store = open();
      if (state === 'behind') store.searchText('old');
      store.insert('0', [1], { text: 'old' });
      if (state === 'current') store.searchText('old');
      const batch = batchOf(new Array(40_000).fill('new'));
      batch.vectors[39_999] = NaN;
      const writing = store.insertBatch(batch);
      const building = store.buildTextIndex();
      expect(idsOf(store.searchText('old new'))).toEqual(['0']);
      await expect(writing).rejects.toMatchObject({ row: 39_999 });
      await building;
      expect(store.searchText('old new')).toMatchObject([{ id: '0', text: 'old' }]);
    },
  );

  test('a build goes in steps, reports them, and takes in the writes that come between', async () => {
    const store = open();
    await store.insertBatch(batchOf(new Array(3000).fill('winter wheat '.repeat(150))));
    const reported: number[] = [];
    const onProgress = ({ done }) => store.insert(`late ${reported.push(done)}`, [1], { text: 'rye' });
    await store.buildTextIndex({ onProgress });
    expect(reported[0]).toBeLessThan(3000);
    expect(store.searchText('rye', { k: 3000 })).toHaveLength(reported.length);
  });

  test('bad arguments and closed stores are refused', async () => {
    const store = open();
    for (const args of [[5], [], ['a', { k: 1.5 }], ['a', { ef: 9 }], ['a', null]])
      expect(codeOf(() => store.searchText(...args))).toBe('INVALID_ARGUMENT');
    await expect(store.buildTextIndex({ signal: AbortSignal.abort() })).rejects.toMatchObject({ code: 'ABORTED' });
    store.close();
    expect(codeOf(() => store.searchText('a'))).toBe('CLOSED');
    await expect(store.buildTextIndex()).rejects.toMatchObject({ code: 'CLOSED' });
  });
});
