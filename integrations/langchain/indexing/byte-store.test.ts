import { expect, test } from 'vitest';
import { KeyValueStore } from '../../../src/index.js';
import { closedAfterTest, scratchPath } from '../../../test/support/scratch.js';
import { GranaryByteStore } from '../index.js';

const [ONE, TWO] = [Uint8Array.of(1), Uint8Array.of(2)];

async function keysOf(store, prefix?) {
  const keys = [];
  for await (const key of store.yieldKeys(prefix)) keys.push(key);
  return keys;
}

test('namespaces share a file but no keys, and a prefix has no wildcards', async () => {
  const path = scratchPath();
  const stores = ['a', 'a/b', '*'].map((namespace) => new GranaryByteStore({ path, namespace }));
  await stores[0].mset(['', 'b/c', '*x', 'gone'].map((key) => [key, ONE]));
  await stores[1].mset([['c', TWO]]);
  await stores[0].mdelete(['gone', 'absent']);
  expect(await Promise.all(stores.map((store) => keysOf(store)))).toEqual([['', '*x', 'b/c'], ['c'], []]);
  expect(await keysOf(stores[0], '*')).toEqual(['*x']);
  stores.forEach((store) => store.close());
  await expect(stores[0].mget([])).rejects.toMatchObject({ code: 'CLOSED' });

  const store = closedAfterTest(KeyValueStore.open(path));
  expect(await new GranaryByteStore({ store, namespace: 'a' }).mget(['b/c', 'gone', ''])).toEqual([
    ONE,
    undefined,
    ONE,
  ]);
});

test('a bad pair is named, and none is written', async () => {
  const store = closedAfterTest(new GranaryByteStore({ path: ':memory:' }));
  await expect(
    store.mset([
      ['a', ONE],
      ['b', 'text'],
    ]),
  ).rejects.toMatchObject({ code: 'INVALID_ARGUMENT', row: 1 });
  expect(await keysOf(store)).toEqual([]);
});
