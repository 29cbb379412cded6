import fc from 'fast-check';
import { expect, test } from 'vitest';
import { codeOf, errorOf } from '../../test/support/scratch.js';
import { valuesAt } from './field-path.js';
import { FilterIndex, hasBit } from './filter-index.js';
import { parseFilter } from './filter.js';

function indexOver(documents) {
  const index = new FilterIndex({
    get count() {
      return documents.length;
    },
    documentOf: (row) => documents[row],
  });
  return (filter) => {
    const { bits, count } = index.match(filter);
    const rows = documents.map((_, row) => row).filter((row) => hasBit(bits, row));
    expect(count).toBe(rows.length);
    return rows;
  };
}

const match = indexOver([
  { year: 2020, title: 'Crème brûlée', tags: ['cats', 'dogs'], author: { name: 'A', age: 30 }, draft: false },
  { year: 2024, title: '漢字 (a.*)', tags: [], author: { name: 'B' }, items: [{ n: 1 }, { n: 5 }], at: new Date(1000) },
  { year: '2024', title: null, tags: 'cats', 'file.name': 'x.md', big: 5n, score: NaN },
  undefined,
]);

test.each([
  [{}, [0, 1, 2, 3]],
  [{ year: 2024 }, [1]],
  [{ year: '2024' }, [2]],
  [{ year: { $eq: 2020 } }, [0]],
  [{ year: { $ne: 2020 } }, [1, 2, 3]],
  [{ year: { $gt: 2020 } }, [1]],
  [{ year: { $gte: 2020, $lt: 2024 } }, [0]],
  [{ year: { $lte: '3' } }, [2]],
  [{ year: { $in: [2020, '2024'] } }, [0, 2]],
  [{ year: { $in: [] } }, []],
  [{ year: { $nin: [2020, null] } }, [1, 2]],
  [{ year: { $not: { $gt: 2020 } } }, [0, 2, 3]],
  [{ title: null }, [2, 3]],
  [{ title: { $exists: true } }, [0, 1, 2]],
  [{ draft: { $exists: false } }, [1, 2, 3]],
  [{ draft: false }, [0]],
  [{ tags: 'cats' }, [0, 2]],
  [{ tags: ['cats', 'dogs'] }, [0]],
  [{ tags: [] }, [1]],
  [{ tags: { $ne: 'dogs' } }, [1, 2, 3]],
  [{ 'tags.1': 'dogs' }, [0]],
  [{ 'tags.length': 2 }, []],
  [{ 'author.name': 'B' }, [1]],
  [{ author: { age: 30, name: 'A' } }, [0]],
  [{ author: { name: 'A' } }, []],
  [{ 'items.n': { $gt: 3 } }, [1]],
  [{ 'items.0.n': 5 }, []],
  [{ 'file.name': 'x.md' }, [2]],
  [{ title: { $contains: 'brûl' } }, [0]],
  [{ title: { $contains: '.*' } }, [1]],
  [{ tags: { $contains: 'cat' } }, [2]],
  [{ tags: { $contains: 'dogs' } }, [0]],
  [{ title: { $startsWith: '漢' } }, [1]],
  [{ tags: { $endsWith: 'gs' } }, [0]],
  [{ at: { $gte: new Date(1000) } }, [1]],
  [{ at: 1000 }, []],
  [{ big: 5 }, [2]],
  [{ year: 2020n }, [0]],
  [{ score: NaN }, [2]],
  [{ score: { $lte: Infinity } }, []],
  [{ constructor: { $exists: true } }, []],
  [{ $or: [{ year: 2020 }, { 'author.name': 'B' }] }, [0, 1]],
  [{ $and: [{ tags: 'cats' }, { $not: { year: 2020 } }] }, [2]],
])('%o', (filter, rows) => expect(match(filter)).toEqual(rows));

test.each([
  { year: { $greater: 1 } },
  { $greater: 1 },
  { year: { $gt: 1, name: 2 } },
  { year: { $in: 5 } },
  { year: { $gt: null } },
  { year: { $exists: 'yes' } },
  { year: { $not: 5 } },
  { year: undefined },
  { year: { $in: [undefined] } },
  { title: /a/ },
  { title: { $startsWith: 5 } },
  { $or: [] },
  { $and: {} },
  'year > 5',
  () => true,
])('%o is refused', (filter) => expect(codeOf(() => match(filter))).toBe('INVALID_FILTER'));

test('an unknown operator is named', () => {
  expect(errorOf(() => match({ year: { $greater: 1 } })).message).toMatch(/"\$greater" on "year".*\$gt/);
});

test('a filter that contains itself is refused', () => {
  const filter = { $and: [] };
  filter.$and.push(filter);
  expect(codeOf(() => match(filter))).toBe('LIMIT_EXCEEDED');
});

test('kept answers follow new rows, and changes to the filter object', () => {
  const documents = [];
  const growing = indexOver(documents);
  const filter = { name: { $nin: ['n1'] }, n: { $lt: 2 } };
  for (let row = 0; row < 200; row++) {
    documents.push({ n: row % 3, name: `n${row}` });
    filter.n.$lt = 1 + (row % 2);
    expect(growing(filter)).toEqual(documents.flatMap(({ n }, at) => (n < filter.n.$lt && at !== 1 ? [at] : [])));
  }
});

test("a column's shortcuts agree with a test of every row", () => {
  const plain = fc.oneof(
    fc.integer({ min: -9, max: 9 }),
    fc.constantFrom(-0, 2.5, Infinity, 'a', '3', true, false, 3n),
  );
  const value = fc.oneof({ arbitrary: plain, weight: 6 }, fc.constantFrom(null, undefined, NaN), fc.array(plain));
  const condition = fc.oneof(
    fc.tuple(fc.constantFrom('$eq', '$gt', '$gte', '$lt', '$lte'), plain),
    fc.tuple(fc.constant('$in'), fc.array(fc.oneof(plain, fc.constantFrom(null, NaN)), { maxLength: 3 })),
  );
  const batches = fc.array(fc.array(value, { maxLength: 90, size: 'max' }), { maxLength: 3 });
  fc.assert(
    fc.property(batches, condition, (batches, [operator, operand]) => {
      const [documents, filter] = [[], { field: { [operator]: operand } }];
      const [growing, { test: passes }] = [indexOver(documents), parseFilter(filter)];
      for (const batch of batches) {
        documents.push(...batch.map((field) => ({ field })));
        expect(growing(filter)).toEqual(documents.flatMap((row, at) => (passes(valuesAt(row, 'field')) ? [at] : [])));
      }
    }),
    { numRuns: 500 },
  );
});
