import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { ROOT, succeed } from './processes.js';

/** The Python of an environment with the interop tests' packages. It is large, so all clones share it. */
export function interopPython() {
  const folder = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'granary', 'interop-python');
  const [python, stamp] = [join(folder, 'bin/python'), join(folder, 'installed.txt')];
  const requirementsPath = join(ROOT, 'test/interop/requirements.txt');
  const requirements = readFileSync(requirementsPath, 'utf8');
  if (existsSync(python) && existsSync(stamp) && readFileSync(stamp, 'utf8') === requirements) return python;
  succeed('python3', ['-m', 'venv', folder]);
  succeed(python, ['-m', 'pip', 'install', '--quiet', '--no-compile', '-r', requirementsPath]);
  writeFileSync(stamp, requirements);
  return python;
}
