// Builds the addon and both forms of the package, where their sources have changed.
import { execFileSync } from 'node:child_process';
import { chmodSync, cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { build } from 'esbuild';
import { ADDON_PATH, buildAddon } from './build-addon.js';
import { ROOT, whenChanged } from './sources.js';

const LIBRARY_ENTRIES = { index: 'src/index.ts', onnx: 'integrations/onnx/index.ts' };

/** @returns {Promise<void>} */
async function buildPackage() {
  console.error('Building the package…');
  const { version } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  rmSync(join(ROOT, 'dist'), { recursive: true, force: true });
  /** @type {import('esbuild').BuildOptions} */
  const shared = {
    absWorkingDir: ROOT,
    bundle: true,
    minifySyntax: true,
    packages: 'external',
    platform: 'node',
    target: 'node20',
  };
  await build({
    ...shared,
    entryPoints: { ...LIBRARY_ENTRIES, granary: 'src/cli/granary.ts' },
    format: 'esm',
    splitting: true,
    outdir: 'dist/esm',
    define: { GRANARY_VERSION: JSON.stringify(version) },
  });
  await build({
    ...shared,
    entryPoints: LIBRARY_ENTRIES,
    format: 'cjs',
    outdir: 'dist/cjs',
    // Some test runners' CommonJS sandboxes have no import().
    supported: { 'dynamic-import': false },
    define: { 'import.meta.url': 'moduleUrl' },
    banner: { js: `'use strict';\nconst moduleUrl = require('node:url').pathToFileURL(__filename).href;` },
  });
  chmodSync(join(ROOT, 'dist/esm/granary.js'), 0o755);

  const compiler = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  execFileSync(process.execPath, [compiler, '--project', 'tsconfig.types.json'], {
    cwd: ROOT,
    stdio: ['ignore', 2, 2],
  });
  cpSync(join(ROOT, 'dist/esm/types'), join(ROOT, 'dist/cjs/types'), { recursive: true });
  writeFileSync(join(ROOT, 'dist/cjs/package.json'), '{ "type": "commonjs" }\n');
}

try {
  await whenChanged('addon', { inputs: ['native', 'scripts/build-addon.js'], output: ADDON_PATH }, () => {
    console.error('Compiling the addon…');
    return buildAddon();
  });
} catch (error) {
  // Everything works without the addon, so a missing compiler must not stop an install.
  rmSync(join(ROOT, ADDON_PATH), { force: true });
  console.error(`The addon was not built, so search will be exact and slower. It needs a C++17 compiler.\n${error}`);
}
await whenChanged(
  'package',
  { inputs: ['src', 'integrations', 'package.json', 'scripts/build.js'], output: 'dist' },
  buildPackage,
);
