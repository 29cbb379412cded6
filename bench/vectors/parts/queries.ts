import { titleOf } from '../../data/dataset.js';
import { printTable, printTarget } from '../../report.js';
import { plotRecallAgainstSpeed } from '../curves.js';
import { bestSpeed, cellsOf, type Lane, race, speedOf, tuneLanes } from '../race.js';
import type { Roster } from '../roster.js';

const RECALLS = [0.95, 0.99];

export async function measureQueries(roster: Roster): Promise<void> {
  const { data } = roster;
  const ours = await roster.get('VectorStore');
  const nodePeers = await roster.pick(['hnswlib-node', 'usearch bf16', 'usearch bf16, efC 200', 'zvec int8']);
  const faiss = await roster.pick(['faiss flat', 'faiss SQ8']);
  const entrants = [ours, ...nodePeers, ...faiss];
  const heats: Lane[][] = [];
  for (const recall of RECALLS) {
    const lanes = await tuneLanes(entrants, recall);
    await race(
      `Queries at recall ${recall}`,
      lanes.map(({ runner }) => runner),
    );
    heats.push(lanes);
  }

  printTable(
    `Queries and build: ${titleOf(data)}`,
    ['Engine', ...RECALLS.flatMap((recall) => [`ef for ${recall}`, 'Recall@10', 'Queries/s']), 'Ingest and build, s'],
    heats[0].map(({ label, entrant }, lane) => [
      label,
      ...heats.flatMap((lanes) => cellsOf(lanes[lane].runner)),
      entrant.build.seconds.toFixed(1),
    ]),
  );
  const rivals = [
    { name: 'the fastest Node peer', group: nodePeers, target: data.name === 'fashion-mnist' ? 5 : 4 },
    { name: "faiss's fastest", group: faiss, target: 1 },
  ];
  for (const { name, group, target } of rivals.filter((rival) => rival.group.length > 0)) {
    heats.forEach((lanes, heat) => {
      const best = bestSpeed(lanes.filter(({ entrant }) => group.includes(entrant)));
      printTarget(`Queries/s at recall ${RECALLS[heat]}, against ${name}`, speedOf(lanes[0].runner) / best, target);
    });
  }
  if (nodePeers.length > 0) {
    const quickest = Math.min(...nodePeers.map(({ build }) => build.seconds));
    printTarget('Ingest and build, against the fastest Node peer', quickest / ours.build.seconds, 3);
  }
  printTarget('Recall@10 with default settings', await ours.recall({}), 0.97, '');
  if (roster.options.plots) await plotRecallAgainstSpeed(roster, heats);
  await roster.retire([...nodePeers, ...faiss]);
}
