// Installs and builds whatever is missing or out of date. `node scripts/setup.js bench` adds the benchmark's peers.
import { execSync } from 'node:child_process';
import { join } from 'node:path';
import { ROOT, whenChanged } from './sources.js';

/**
 * @param {string} folder
 * @param {string} flags
 * @returns {Promise<void>}
 */
function install(folder, flags) {
  const paths = { inputs: [`${folder}/package-lock.json`], output: `${folder}/node_modules` };
  return whenChanged(`install-${folder}`, paths, () => {
    console.error('Installing dependencies…');
    execSync(`npm ci --include=dev --no-audit --no-fund ${flags}`, {
      cwd: join(ROOT, folder),
      stdio: ['ignore', 2, 2],
    });
  });
}

// No dependency needs its install script, and onnxruntime-node's would download CUDA libraries.
await install('.', '--ignore-scripts');
if (process.argv[1] === join(ROOT, 'scripts/setup.js') && process.argv[2] === 'bench') await install('bench', '');
await import('./build.js');
