import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const CACHE_DIR: string = fileURLToPath(new URL('../../.cache/bench', import.meta.url));

/** The bytes saved under this name, made first if there are none. */
export async function cached(
  name: string,
  make: () => Promise<ArrayBufferView> | ArrayBufferView,
): Promise<ArrayBuffer> {
  const path = join(CACHE_DIR, name);
  if (!existsSync(path)) {
    const view = await make();
    mkdirSync(CACHE_DIR, { recursive: true });
    writeFileSync(`${path}.part`, new Uint8Array(view.buffer, view.byteOffset, view.byteLength));
    renameSync(`${path}.part`, path);
  }
  const bytes = readFileSync(path);
  // A small file comes in a slice of a shared pool. A large one is not worth copying.
  return bytes.byteLength === bytes.buffer.byteLength ? bytes.buffer : new Uint8Array(bytes).buffer;
}
