// Compares the files on disk with what a store has from them.
import { existsSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve, sep } from 'node:path';
import { type DecodedText, decodeText } from '../../formats/text-decoding.js';
import { GranaryError, messageOf, systemCode } from '../../runtime/errors.js';
import { findSourceFiles, type Skipped } from './source-files.js';
import { hashOf, type StoredFile } from './stored-passages.js';

const MOST_FILE_BYTES = 256 * 1024 * 1024;

export interface Survey {
  /** New and changed files, with their lengths in characters. */
  changed: Map<string, number>;
  unchangedCount: number;
  gone: string[];
  skipped: Skipped[];
  guessed: { file: string; encoding: string }[];
}

export function readSource(file: string, encoding: string | undefined): DecodedText | Skipped {
  try {
    if (statSync(file).size > MOST_FILE_BYTES) return { file, reason: 'it is over 256 MiB; split it', failed: true };
    const decoded = decodeText(readFileSync(file), encoding);
    if (!decoded) return { file, reason: 'it holds binary data', failed: false };
    return decoded.text.trim() === '' ? { file, reason: 'it is empty', failed: false } : decoded;
  } catch (error) {
    return { file, reason: messageOf(error), failed: true };
  }
}

export function surveyFiles(
  paths: string[],
  storePath: string,
  stored: Map<string, StoredFile>,
  encoding: string | undefined,
): Survey {
  const roots = paths.map(realPathOf);
  const unknown = roots.findIndex(
    (root) => !existsSync(root) && ![...stored.keys()].some((file) => isWithin(file, root)),
  );
  if (unknown >= 0)
    throw new GranaryError('NOT_FOUND', `There is no file or folder at ${paths[unknown]}. Check the path.`);

  const store = realPathOf(storePath);
  const isOwnFile = (path: string): boolean =>
    path === store || (path.startsWith(`${store}.`) && /\.(idx|tmp)$/.test(path));
  const { files, skipped } = findSourceFiles(roots.filter(existsSync), isOwnFile);
  const survey: Survey = { changed: new Map(), unchangedCount: 0, gone: [], skipped, guessed: [] };
  const hashes = new Set<string | undefined>();
  const withoutText = new Set<string>();
  for (const file of files) {
    const source = readSource(file, encoding);
    if ('reason' in source) {
      skipped.push(source);
      if (!source.failed) withoutText.add(file);
      continue;
    }
    const hash = hashOf(source.text);
    hashes.add(hash);
    if (hash === stored.get(file)?.hash) survey.unchangedCount++;
    else survey.changed.set(file, source.text.length);
    if (source.guessedEncoding && survey.changed.has(file))
      survey.guessed.push({ file, encoding: source.guessedEncoding });
  }

  for (const [file, { hash }] of stored) {
    // Outside the given paths, a file whose whole folder is missing may only be on a drive that is not mounted.
    const isGone =
      isMissing(file) && (roots.some((root) => isWithin(file, root)) || existsSync(dirname(file)) || hashes.has(hash));
    if (isGone || withoutText.has(file)) survey.gone.push(file);
  }
  return survey;
}

/** False where it cannot be told, as in a folder that may not be read. */
function isMissing(file: string): boolean {
  try {
    return !statSync(file).isFile() || realpathSync(file) !== file;
  } catch (error) {
    return systemCode(error) === 'ENOENT' || systemCode(error) === 'ENOTDIR';
  }
}

function realPathOf(path: string): string {
  const absolute = resolve(path);
  return existsSync(absolute) ? realpathSync(absolute) : join(realPathOf(dirname(absolute)), basename(absolute));
}

function isWithin(file: string, root: string): boolean {
  return file === root || file.startsWith(root.endsWith(sep) ? root : root + sep);
}
