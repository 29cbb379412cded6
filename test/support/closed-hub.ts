import { once } from 'node:events';
import { createServer } from 'node:net';
import { scratchFolder } from './scratch.js';

/** The environment of a machine with no model in its cache, and a hub at a local port that has just been closed. */
export async function withoutHub() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return { HF_ENDPOINT: `http://127.0.0.1:${port}`, GRANARY_CACHE: scratchFolder() };
}
