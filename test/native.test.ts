// Parts of the addon that a test cannot reach through JavaScript. Each has a small program beside its source.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runtimeInfo } from '../src/index.js';
import { ROOT, succeed } from './support/processes.js';
import { scratchPath } from './support/scratch.js';

const NATIVE = join(ROOT, 'native');

function compile(sources: string[]) {
  const program = scratchPath('program');
  const flags = ['-std=c++17', '-O1', '-ffp-contract=off', '-I.'];
  succeed(process.env.CXX || 'c++', [...flags, ...sources, '-o', program], { cwd: NATIVE });
  return program;
}

test("this processor's kernels agree with the plain ones", () => {
  const names = readdirSync(join(NATIVE, 'kernels')).filter((name) => /\.c(c|pp)$/.test(name));
  const program = compile(names.map((name) => `kernels/${name}`));
  const { simd } = runtimeInfo();
  for (const level of simd === 'avx512-vnni' ? [simd, 'avx2'] : [simd])
    expect(succeed(program, [], { env: { GRANARY_SIMD: level } }).stdout).toBe(`${level}\n`);
});

test('a walk passes over links to nodes beyond its limit', () => {
  const program = compile(['graph/walker_test.cpp', 'index/pages.cc', 'file/file_space.cc']);
  expect(succeed(program, []).stdout).toBe('9 5 0 ');
});
