import { readdirSync, realpathSync, type Stats, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { isMinified, kindOfFile } from '../../formats/file-kinds.js';
import { messageOf } from '../../runtime/errors.js';
import { shortPath } from '../output.js';
import { IgnoreRules } from './ignore-rules.js';

export interface Skipped {
  /** Or a folder, which stands for all that is in it. */
  file: string;
  reason: string;
  /** It should have been read, and could not be. Whatever the store has from it stays. */
  failed: boolean;
}

export interface SourceFiles {
  /** Real, absolute paths. */
  files: Set<string>;
  skipped: Skipped[];
  /** The skipped files and folders that git ignores. */
  ignored: Set<string>;
}

/** A path that is named is always taken. The rules on what to skip are for the entries of folders. */
export function findSourceFiles(roots: string[], isOwnFile: (path: string) => boolean): SourceFiles {
  const found: SourceFiles = { files: new Set(), skipped: [], ignored: new Set() };
  const named = new Set(roots);
  const seenFolders = new Set<string>();
  const skip = (file: string, reason: string, failed = false): void =>
    void found.skipped.push({ file, reason, failed });
  const orSkip = (path: string, work: () => void): void => {
    try {
      if (!isOwnFile(path)) work();
    } catch (error) {
      skip(path, messageOf(error), true);
    }
  };

  const take = (path: string, status: Stats, outerRules: IgnoreRules): void => {
    const real = realpathSync(path);
    if (isOwnFile(real) || seenFolders.has(real)) return;
    if (status.isFile()) return void found.files.add(real);
    if (!status.isDirectory()) return skip(path, 'it is a pipe, a socket or a device');
    seenFolders.add(real);
    const rules = outerRules.inside(real, basename(path));
    for (const name of readdirSync(real)) orSkip(join(real, name), () => consider(join(real, name), rules));
  };

  const consider = (path: string, rules: IgnoreRules): void => {
    if (named.has(path)) return;
    const name = basename(path);
    if (name.startsWith('.')) return skip(path, 'it is hidden');
    if (name === 'node_modules') return skip(path, 'it holds installed packages');
    const status = statSync(path, { throwIfNoEntry: false });
    if (!status) return skip(path, 'it is a broken link, or its name is not Unicode');
    const ignoreFile = rules.fileThatIgnores(name, status.isDirectory());
    if (ignoreFile) {
      found.ignored.add(path);
      return skip(path, `it is ignored by ${shortPath(ignoreFile)}`);
    }
    if (status.isFile() && !kindOfFile(name)) return skip(path, 'it is not text, Markdown, HTML, PDF or source code');
    if (status.isFile() && isMinified(name)) return skip(path, 'it is minified');
    take(path, status, rules);
  };

  for (const root of roots) orSkip(root, () => take(root, statSync(root), IgnoreRules.around(root)));
  return found;
}
