import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runtimeInfo } from '../src/index.js';
import { ROOT, succeed } from './support/processes.js';
import { scratchPath } from './support/scratch.js';

test("this processor's kernels agree with the plain ones", () => {
  const [program, cwd] = [scratchPath('kernels'), join(ROOT, 'native')];
  const sources = readdirSync(join(cwd, 'kernels')).filter((name) => /\.c(c|pp)$/.test(name));
  succeed(
    process.env.CXX || 'c++',
    ['-std=c++17', '-O1', '-ffp-contract=off', '-I.', ...sources.map((name) => `kernels/${name}`), '-o', program],
    { cwd },
  );
  const { simd } = runtimeInfo();
  for (const level of simd === 'avx512-vnni' ? [simd, 'avx2'] : [simd])
    expect(succeed(program, [], { env: { GRANARY_SIMD: level } }).stdout).toBe(`${level}\n`);
});
