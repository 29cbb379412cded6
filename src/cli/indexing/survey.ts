// Compares the files on disk with what a store has from them.
import { existsSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve, sep } from 'node:path';
import { GranaryError, systemCode } from '../../runtime/errors.js';
import { findSourceFiles, type Skipped } from './source-files.js';
import { EMPTY, readSource } from './source-reading.js';
import type { StoredFile } from './stored-passages.js';

export interface Survey {
  /** The real paths of those that were given, in this run or before. */
  namedPaths: string[];
  /** New and changed files, with their lengths in characters. */
  changed: Map<string, number>;
  unchangedCount: number;
  gone: string[];
  skipped: Skipped[];
  /** Of new and changed PDFs that were read in part. */
  skippedPages: { file: string; pages: number[] }[];
  guessed: { file: string; encoding: string }[];
}

export async function surveyFiles(
  paths: string[],
  storePath: string,
  stored: Map<string, StoredFile>,
  earlierPaths: string[],
  encoding: string | undefined,
): Promise<Survey> {
  const roots = paths.map(realPathOf);
  const unknown = roots.findIndex(
    (root) => !existsSync(root) && ![...stored.keys()].some((file) => isWithin(file, root)),
  );
  if (unknown >= 0)
    throw new GranaryError('NOT_FOUND', `There is no file or folder at ${paths[unknown]}. Check the path.`);

  const store = realPathOf(storePath);
  const isOwnFile = (path: string): boolean =>
    path === store || (path.startsWith(`${store}.`) && /\.(idx|tmp)$/.test(path));
  const { files, skipped, ignored } = findSourceFiles(roots.filter(existsSync), isOwnFile);
  const namedPaths = [...earlierPaths, ...roots];
  const survey: Survey = {
    namedPaths,
    changed: new Map(),
    unchangedCount: 0,
    gone: [],
    skipped,
    skippedPages: [],
    guessed: [],
  };
  const hashes = new Set<string | undefined>();
  const emptied = new Set<string>();
  const skip = (entry: Skipped): void => {
    if (entry.reason === EMPTY) emptied.add(entry.file);
    // Text that has turned into something else is more likely harm to the file than an edit.
    else if (stored.has(entry.file)) entry.failed = true;
    skipped.push(entry);
  };
  for (const file of files) {
    const source = await readSource(file, encoding);
    if ('reason' in source) {
      skip(source);
      continue;
    }
    hashes.add(source.hash);
    const content = source.hash === stored.get(file)?.hash ? undefined : await source.parse();
    if (!content) survey.unchangedCount++;
    else if ('reason' in content) skip(content);
    else {
      survey.changed.set(file, content.length);
      if (source.guessedEncoding) survey.guessed.push({ file, encoding: source.guessedEncoding });
      if (content.picturePages?.length) survey.skippedPages.push({ file, pages: content.picturePages });
    }
  }

  const named = new Set(namedPaths);
  for (const [file, { hash }] of stored) {
    // Outside the given paths, a file whose whole folder is missing may only be on a drive that is not mounted.
    const isGone =
      isMissing(file) && (roots.some((root) => isWithin(file, root)) || existsSync(dirname(file)) || hashes.has(hash));
    if (isGone || emptied.has(file) || (!files.has(file) && isUnwanted(file, ignored, named))) survey.gone.push(file);
  }
  return survey;
}

/** Whether git ignores a file or a folder above it, and nothing from there down to the file was asked for by name. */
function isUnwanted(file: string, ignored: Set<string>, named: Set<string>): boolean {
  for (let path = file; !named.has(path) && path !== dirname(path); path = dirname(path))
    if (ignored.has(path)) return true;
  return false;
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
