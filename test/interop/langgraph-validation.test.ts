import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { GranarySaver } from '../../integrations/langchain/index.js';

// The suite takes these for granted.
Object.assign(globalThis, { afterAll, afterEach, beforeAll, beforeEach, describe, expect, it });
const { deltaChannelHistoryTests, validate } = await import('@langchain/langgraph-checkpoint-validation');

const folder = mkdtempSync(join(tmpdir(), 'granary-test-'));
let count = 0;
afterAll(() => rmSync(folder, { recursive: true }));

const initializer = {
  checkpointerName: 'GranarySaver',
  createCheckpointer: () => new GranarySaver({ path: join(folder, `${count++}.gr`) }),
  destroyCheckpointer: (saver) => saver.close(),
};
validate(initializer);
deltaChannelHistoryTests(initializer);
