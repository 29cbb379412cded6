import { type Dirent, readdirSync, realpathSync, statSync } from 'node:fs';
import { extname, join } from 'node:path';
import { messageOf } from '../../runtime/errors.js';

const MARKDOWN_EXTENSIONS = ['.md', '.markdown', '.mdown', '.mkd', '.mdx'];
// The empty one is for files such as README and LICENSE.
const TEXT_EXTENSIONS = [...MARKDOWN_EXTENSIONS, '.txt', '.text', '.rst', '.adoc', '.org', ''];

export interface Skipped {
  file: string;
  reason: string;
  /** It should have been read, and could not be. Whatever the store has from it stays. */
  failed: boolean;
}

export interface SourceFiles {
  /** Real, absolute paths. */
  files: Set<string>;
  skipped: Skipped[];
}

export function isMarkdown(file: string): boolean {
  return MARKDOWN_EXTENSIONS.includes(extname(file).toLowerCase());
}

/** A named file is taken whatever its extension. In folders, hidden entries and node_modules are passed over. */
export function findSourceFiles(roots: string[], isOwnFile: (path: string) => boolean): SourceFiles {
  const found: SourceFiles = { files: new Set(), skipped: [] };
  const seenFolders = new Set<string>();
  const visit = (path: string, isNamed: boolean): void => {
    try {
      const status = statSync(path, { throwIfNoEntry: false });
      if (!status)
        return void found.skipped.push({
          file: path,
          reason: 'it is a broken link, or its name is not Unicode',
          failed: false,
        });
      const real = realpathSync(path);
      if (status.isDirectory()) {
        if (seenFolders.has(real)) return;
        seenFolders.add(real);
        for (const entry of readdirSync(real, { withFileTypes: true }).filter(isVisible))
          visit(join(real, entry.name), false);
      } else if (status.isFile() && (isNamed || TEXT_EXTENSIONS.includes(extname(path).toLowerCase()))) {
        if (!isOwnFile(real)) found.files.add(real);
      } else if (!isOwnFile(real)) {
        found.skipped.push({ file: path, reason: 'it is not a text or Markdown file', failed: false });
      }
    } catch (error) {
      found.skipped.push({ file: path, reason: messageOf(error), failed: true });
    }
  };
  for (const root of roots) visit(root, true);
  return found;
}

function isVisible({ name }: Dirent): boolean {
  return !name.startsWith('.') && name !== 'node_modules';
}
