// npm start [-- FOLDER ["question"]]: sets the project up, indexes a folder and searches it.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { join, resolve } from 'node:path';
import { ROOT } from './sources.js';

const OWN_QUESTION = 'What happens to my data if the process is killed during a write?';

// npm runs scripts in the project's root, but the user's paths start from where they typed the command.
const userFolder = process.env.INIT_CWD ?? process.cwd();
const [folder, ...words] = process.argv.slice(2);
if (folder?.startsWith('-')) {
  console.error('Usage: npm start -- FOLDER "question"\nFor all commands and options: node dist/esm/granary.js --help');
  process.exit(folder === '--help' || folder === '-h' ? 0 : 2);
}

/**
 * @param {string[]} args
 * @returns {number} The exit code.
 */
function granary(...args) {
  return (
    spawnSync(process.execPath, [join(ROOT, 'dist/esm/granary.js'), ...args], { cwd: userFolder, stdio: 'inherit' })
      .status ?? 1
  );
}

await import('./setup.js');
const paths = folder ? [resolve(userFolder, folder)] : [join(ROOT, 'README.md'), join(ROOT, 'docs')];
// One store for each folder, so that a search never shows another folder's passages.
const store = join(ROOT, '.cache', 'stores', `${createHash('sha256').update(paths[0]).digest('hex').slice(0, 12)}.gr`);
const question = folder ? words.join(' ') : OWN_QUESTION;

process.exitCode = granary('index', store, ...paths);
if (process.exitCode === 0 && question) {
  console.log(`\nSearching for: ${question}\n`);
  process.exitCode = granary('search', store, '--', question);
} else if (process.exitCode === 0) {
  console.log('\nAdd a question to search: npm start -- FOLDER "question"');
}
