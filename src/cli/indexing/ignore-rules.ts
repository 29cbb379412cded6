// The .gitignore files that bear on one folder. The library matches one file's patterns; this stacks them as git does.
import { existsSync, readFileSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import ignore, { type Ignore } from 'ignore';
import { decodeText } from '../../formats/text-decoding.js';

interface Layer {
  file: string;
  patterns: Ignore;
  /** The way from the folder that the patterns are for to the current one. */
  prefix: string;
}

// As git sets itself up on each system's usual file system.
const MATCHING = { ignorecase: ['darwin', 'win32'].includes(process.platform), allowRelativePaths: true };

export class IgnoreRules {
  static readonly #NONE = new IgnoreRules([]);
  /** The innermost first, since it has the last word. */
  readonly #layers: Layer[];

  private constructor(layers: Layer[]) {
    this.#layers = layers;
  }

  /** The rules in force beside a path, from its repository's root down. None if they ignore the path itself. */
  static around(path: string): IgnoreRules {
    const way = [path];
    while (!isRepository(way[0])) {
      if (dirname(way[0]) === way[0]) return IgnoreRules.#NONE;
      way.unshift(dirname(way[0]));
    }
    let rules = IgnoreRules.#NONE;
    for (let depth = 1; depth < way.length; depth++) {
      rules = rules.inside(way[depth - 1]);
      if (rules.fileThatIgnores(basename(way[depth]), statSync(way[depth]).isDirectory())) return IgnoreRules.#NONE;
    }
    return rules;
  }

  /** The rules within a folder that these do not ignore. `name` is the link's, where one led to it. */
  inside(folder: string, name: string = basename(folder)): IgnoreRules {
    const outer = isRepository(folder)
      ? readLayer(join(folder, '.git/info/exclude'))
      : this.#layers.map((layer) => descend(layer, name.normalize('NFC')));
    return new IgnoreRules([...readLayer(join(folder, '.gitignore')), ...outer]);
  }

  fileThatIgnores(name: string, isFolder: boolean): string | undefined {
    for (const { file, patterns, prefix } of this.#layers) {
      const { ignored, unignored } = patterns.test(prefix + name.normalize('NFC') + (isFolder ? '/' : ''));
      if (ignored || unignored) return ignored ? file : undefined;
    }
    return undefined;
  }
}

function isRepository(folder: string): boolean {
  return existsSync(join(folder, '.git'));
}

function readLayer(file: string): Layer[] {
  if (!existsSync(file) || !statSync(file).isFile()) return [];
  return [{ file, patterns: ignore(MATCHING).add(decodeText(readFileSync(file))?.text ?? ''), prefix: '' }];
}

function descend({ file, patterns, prefix }: Layer, name: string): Layer {
  const path = `${prefix}${name}/`;
  if (!patterns.ignores(path)) return { file, patterns, prefix: path };
  // An inner file took this folder back. Unless it is told so, the library would still ignore all that is in it.
  const exception = `!/${path.replace(/[\\*?[\]]/g, '\\$&')}`;
  return { file, patterns: ignore(MATCHING).add(patterns).add(exception), prefix: path };
}
