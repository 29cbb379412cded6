import { execFileSync } from 'node:child_process';
import { copyFileSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { CACHE_DIR } from './data/cache.js';

const REQUIREMENTS = fileURLToPath(new URL('requirements.txt', import.meta.url));
const VENV = join(CACHE_DIR, 'venv');
const ON_WINDOWS = process.platform === 'win32';

/** The interpreter of a cached virtual environment with the Python peers, which is made first if it is out of date. */
export function benchPython(): string {
  const python = join(VENV, ON_WINDOWS ? 'Scripts/python.exe' : 'bin/python');
  // Copied last, so an install that was cut short is done again.
  const installed = join(VENV, 'requirements.txt');
  if (existsSync(python) && existsSync(installed) && readFileSync(installed).equals(readFileSync(REQUIREMENTS)))
    return python;
  console.error('Installing the Python peers, once.');
  const run = (program: string, ...args: string[]): unknown => execFileSync(program, args, { stdio: ['ignore', 2, 2] });
  run(ON_WINDOWS ? 'python' : 'python3', '-m', 'venv', VENV);
  run(python, '-m', 'pip', 'install', '--quiet', '--disable-pip-version-check', '--requirement', REQUIREMENTS);
  copyFileSync(REQUIREMENTS, installed);
  return python;
}
