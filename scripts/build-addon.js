// Calls the C++ compiler directly: node-gyp would also need Python and a download of Node's headers.
import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { availableParallelism, tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { filesUnder, ROOT } from './sources.js';

/** @type {string} */
export const ADDON_PATH = `prebuilds/${process.platform}-${process.arch}/granary.node`;

// No -march: the kernels name their instruction sets, and one is picked at run time. Without contraction into
// fused multiply-adds, a vector's distance to itself is exactly 0.
const COMPILE_FLAGS = [
  ...['-std=c++17', '-O3', '-fPIC', '-pthread', '-fvisibility=hidden', '-ffp-contract=off', '-fno-math-errno'],
  ...['-Wall', '-Wextra', '-DNAPI_VERSION=8', '-Inative'],
];
// `nodelete` keeps the code mapped when the worker thread that loaded it ends.
const LINK_FLAGS =
  process.platform === 'darwin'
    ? ['-bundle', '-undefined', 'dynamic_lookup']
    : ['-shared', '-pthread', '-Wl,-z,nodelete'];

/**
 * @param {string[]} flags
 * @returns {Promise<void>}
 */
async function compile(flags) {
  const extra = (process.env.CXXFLAGS ?? '').split(' ').filter(Boolean);
  const { stderr } = await promisify(execFile)(process.env.CXX || 'c++', [...flags, ...extra], { cwd: ROOT });
  process.stderr.write(stderr);
}

/** @returns {Promise<void>} */
export async function buildAddon() {
  if (process.platform === 'win32') throw new Error('the addon builds on Linux and macOS only');
  const headers = createRequire(import.meta.url)('node-api-headers').include_dir;
  const sources = filesUnder('native').filter((path) => path.endsWith('.cc'));
  const folder = mkdtempSync(join(tmpdir(), 'granary-addon-'));
  const objects = sources.map((_, index) => join(folder, `${index}.o`));
  const queue = sources.entries();
  const compileQueued = async () => {
    for (const [index, source] of queue)
      await compile([...COMPILE_FLAGS, `-I${headers}`, '-c', source, '-o', objects[index]]);
  };
  const target = join(ROOT, ADDON_PATH);
  try {
    await Promise.all(Array.from({ length: availableParallelism() }, compileQueued));
    mkdirSync(dirname(target), { recursive: true });
    // A running process may have the old file mapped.
    await compile([...LINK_FLAGS, ...objects, '-o', `${target}.new`]);
    renameSync(`${target}.new`, target);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
