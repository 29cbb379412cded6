import { Contender } from '../contender.js';
import { median, printTable, printTarget, rate } from '../report.js';
import { BARE_WRITE, OURS, STORES } from './stores.js';
import type { KeyValueWorker } from './worker.js';

const ROUNDS = 5;

export async function runKeyValueSuite(only: RegExp): Promise<void> {
  const names = Object.keys(STORES).filter((name) => name === OURS || only.test(name));
  const entries = names.map((name) => ({
    name,
    contender: new Contender<KeyValueWorker>(name, new URL('worker.ts', import.meta.url)),
    rounds: [] as { puts: number; gets: number | null }[],
  }));
  for (let round = 1; round <= ROUNDS; round++) {
    console.error(`Key-value round ${round} of ${ROUNDS}`);
    for (const { name, contender, rounds } of entries) rounds.push(await contender.call('round', name));
  }
  await Promise.all(entries.map((entry) => entry.contender.stop()));

  const results = entries.map(({ name, rounds }) => ({
    name,
    puts: median(rounds.map((round) => round.puts)),
    gets: median(rounds.map((round) => round.gets ?? 0)),
  }));
  printTable(
    'Key-value: single 64-byte values',
    ['Store', 'Puts/s', 'Gets/s'],
    results.map(({ name, puts, gets }) => [name, rate(puts), gets ? rate(gets) : '–']),
  );
  const [ours, ...peers] = results.filter(({ name }) => name !== BARE_WRITE);
  const lmdbs = peers.filter(({ name }) => name.startsWith('lmdb'));
  if (peers.length > 0)
    printTarget('Puts against the fastest peer', ours.puts / Math.max(...peers.map((peer) => peer.puts)), 4);
  if (lmdbs.length > 0) printTarget('Gets against lmdb', ours.gets / Math.max(...lmdbs.map((peer) => peer.gets)), 1);
}
