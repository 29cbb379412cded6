// npm run bench -- [kv | fashion-mnist | glosses]… [--peers PATTERN]
import { availableParallelism, cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { runtimeInfo } from '../src/index.js';
import { DATASETS } from './data/catalogue.js';
import { runKeyValueSuite } from './kv/suite.js';
import { runVectorSuite } from './vectors/suite.js';

const SUITES = ['kv', ...Object.keys(DATASETS)];
const { positionals, values } = parseArgs({ allowPositionals: true, options: { peers: { type: 'string' } } });
const unknown = positionals.find((name) => !SUITES.includes(name));
if (unknown) {
  console.error(`There is no suite "${unknown}". The suites are ${SUITES.join(', ')}.`);
  process.exit(2);
}

const peers = new RegExp(values.peers ?? '');
console.log(`${cpus()[0].model}, ${availableParallelism()} cores, ${runtimeInfo().simd}, Node ${process.version}`);
for (const suite of positionals.length > 0 ? positionals : SUITES) {
  await (suite === 'kv' ? runKeyValueSuite(peers) : runVectorSuite(suite, peers));
}
