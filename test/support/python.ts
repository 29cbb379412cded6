import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { KeyValueStore } from '../../src/index.js';
import { ROOT, succeed } from './processes.js';

export const INTEROP_CACHE = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'granary');

/** Test files run side by side, and only one may install. A store's lock ends with its process, so none goes stale. */
function waitForTurn() {
  mkdirSync(INTEROP_CACHE, { recursive: true });
  for (;;) {
    try {
      return KeyValueStore.open(join(INTEROP_CACHE, 'interop-python.gr'));
    } catch (error) {
      if (error.code !== 'LOCKED') throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 500);
    }
  }
}

/** The Python of an environment with the interop tests' packages. It is large, so all clones share it. */
export function interopPython() {
  const turn = waitForTurn();
  try {
    return install(join(INTEROP_CACHE, 'interop-python'));
  } finally {
    turn.close();
  }
}

function install(folder: string) {
  const [python, stamp] = [join(folder, 'bin/python'), join(folder, 'installed.txt')];
  const requirementsPath = join(ROOT, 'test/interop/requirements.txt');
  const requirements = readFileSync(requirementsPath, 'utf8');
  if (existsSync(python) && existsSync(stamp) && readFileSync(stamp, 'utf8') === requirements) return python;
  succeed('python3', ['-m', 'venv', folder]);
  succeed(python, ['-m', 'pip', 'install', '--quiet', '--no-compile', '-r', requirementsPath]);
  writeFileSync(stamp, requirements);
  return python;
}
