import { ESLint } from 'eslint';
import { expect, test } from 'vitest';
import { ROOT } from './support/processes.js';

test.each([
  ['src/kv/a.ts', '../storage/backend.js', 0],
  ['src/storage/a.ts', '../kv/store.js', 1],
  ['src/query/a.ts', '../kv/store.js', 1],
  ['src/kv/log/a.ts', '../../index.js', 1],
  ['integrations/onnx/a.ts', '../../src/cli/output.js', 1],
])('%s importing %s breaks the rule %i times', async (filePath, target, count) => {
  const [result] = await new ESLint({ cwd: ROOT }).lintText(`import '${target}';`, { filePath });
  expect(result.messages.map((message) => message.ruleId)).toEqual(Array(count).fill('granary/import-direction'));
});
