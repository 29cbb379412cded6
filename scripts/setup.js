// Installs and builds whatever is missing or out of date. The arguments `bench` and `interop` add what the benchmark
// and the interop tests need, and `prepare` is for npm, which needs only the build.
import { execSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { ROOT, whenChanged } from './sources.js';

const PEERS = 'scripts/peers';
const INTEROP = 'test/interop';
const purpose = process.argv[1] === join(ROOT, 'scripts/setup.js') ? process.argv[2] : 'start';

/**
 * @param {string} folder
 * @param {string} action
 * @returns {void}
 */
function npm(folder, action) {
  // The last two undo what an outer npm command, such as `npm --prefix` or `npm pack --dry-run`, passes down.
  const command = `npm ${action} --include=dev --no-audit --no-fund --prefix . --no-dry-run`;
  execSync(command, { cwd: join(ROOT, folder), stdio: ['ignore', 2, 2] });
}

/**
 * @param {string} folder
 * @param {string} action
 * @returns {Promise<void>}
 */
function install(folder, action) {
  const paths = { inputs: [`${folder}/package-lock.json`], output: `${folder}/node_modules` };
  return whenChanged(`install-${folder}`, paths, () => {
    console.error(`Installing dependencies${folder === '.' ? '' : ` in ${folder}`}…`);
    npm(folder, action);
  });
}

/**
 * Only the interop tests run hnswlib-node. The rest of a clone needs just its types, and so no node-gyp.
 * @returns {Promise<void>}
 */
function compileHnswlib() {
  const output = `${PEERS}/node_modules/hnswlib-node/build/Release/addon.node`;
  return whenChanged('hnswlib-node', { inputs: [`${PEERS}/package-lock.json`], output }, () => {
    console.error('Compiling hnswlib-node…');
    npm(PEERS, 'rebuild hnswlib-node --no-ignore-scripts');
  });
}

/**
 * @param {string} folder
 * @returns {string[]}
 */
function dependenciesOf(folder) {
  return Object.keys(JSON.parse(readFileSync(join(ROOT, folder, 'package.json'), 'utf8')).dependencies);
}

/**
 * Lets the built package, the tests and the examples import a folder's dependencies.
 * @param {string} folder
 * @returns {void}
 */
function linkDependencies(folder) {
  for (const name of dependenciesOf(folder)) {
    const link = join(ROOT, 'node_modules', name);
    if (existsSync(link)) continue;
    mkdirSync(dirname(link), { recursive: true });
    rmSync(link, { force: true });
    symlinkSync(relative(dirname(link), join(ROOT, folder, 'node_modules', name)), link, 'junction');
  }
}

/** @returns {Promise<void>} */
async function installInteropLibraries() {
  await compileHnswlib();
  // LangChain names peers for all of its integrations, and those that we run need none but the linked ones.
  await install(INTEROP, 'ci --ignore-scripts --legacy-peer-deps');
  // A second copy would have its own classes and settings. Without it, imports find the one at the root.
  for (const name of [...dependenciesOf(PEERS), 'vitest'])
    rmSync(join(ROOT, INTEROP, 'node_modules', name), { recursive: true, force: true });
  linkDependencies(INTEROP);
}

if (purpose !== 'prepare' || !existsSync(join(ROOT, 'node_modules'))) await install('.', 'ci --ignore-scripts');
if (purpose !== 'prepare') {
  try {
    await install(PEERS, 'ci --ignore-scripts');
    linkDependencies(PEERS);
  } catch (error) {
    // `npm start` can search by keywords without them. Tests and type checks cannot do without.
    if (purpose !== 'start') throw error;
    console.error('The optional packages could not be installed. The next `npm start` tries again.');
  }
}
if (purpose === 'interop' || purpose === 'bench') await installInteropLibraries();
// Not `ci`, which refuses a lock file that lacks some of zvec's platforms.
if (purpose === 'bench') await install('bench', 'install --no-save');
await import('./build.js');
