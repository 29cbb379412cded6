// Every lock here belongs to the operating system, which drops it when the process dies. None leaves a stale file.
import { closeSync, constants, existsSync, fstatSync, openSync } from 'node:fs';
import { createRequire } from 'node:module';
import { nativeAddon } from '../native/addon.js';
import { systemCode } from '../runtime/errors.js';
import { lockedError } from './io-error.js';

export type Unlock = () => void;

const BSD_EXCLUSIVE_LOCK = 0x20;
const WINDOWS_EXCLUSIVE_LOCK = 0x10000000;
const FLOCK_COMMANDS = ['/usr/bin/flock', '/bin/flock'];

/** Locks an existing file, or throws `LOCKED`. */
export function lockFile(path: string): Unlock {
  if (process.platform === 'win32') {
    // Windows' lock shuts out readers too, so it goes on a file of its own.
    return lockByOpening(`${path}.lock`, constants.O_RDWR | constants.O_CREAT | WINDOWS_EXCLUSIVE_LOCK, path);
  }
  if (process.platform !== 'linux') {
    return lockByOpening(path, constants.O_RDWR | constants.O_NONBLOCK | BSD_EXCLUSIVE_LOCK, path);
  }
  // A descriptor of its own, because a memory map would keep the lock of the descriptor that it came from.
  const descriptor = openSync(path, 'r+');
  try {
    const unlock = lockDescriptor(descriptor, path);
    return () => {
      unlock?.();
      closeSync(descriptor);
    };
  } catch (error) {
    closeSync(descriptor);
    throw error;
  }
}

function lockByOpening(lockPath: string, flags: number, path: string): Unlock {
  try {
    const descriptor = openSync(lockPath, flags);
    return () => closeSync(descriptor);
  } catch (error) {
    throw systemCode(error) === 'EAGAIN' || systemCode(error) === 'EBUSY' ? lockedError(path) : error;
  }
}

function lockDescriptor(descriptor: number, path: string): Unlock | undefined {
  const addon = nativeAddon();
  if (addon) {
    if (!addon.tryLock(descriptor)) throw lockedError(path);
    return undefined;
  }
  // These modules are slow to load, and only this rare path needs them.
  const load = createRequire(process.execPath);
  const command = FLOCK_COMMANDS.find((candidate) => existsSync(candidate));
  if (command) {
    // The child locks the open file that it shares with us, so the lock outlives the child.
    const { spawnSync } = load('node:child_process') as typeof import('node:child_process');
    const result = spawnSync(command, ['-n', '3'], { stdio: ['ignore', 'ignore', 'pipe', descriptor] });
    if (result.status === 0) return undefined;
    if (result.status === 1 && result.stderr.length === 0) throw lockedError(path);
    throw result.error ?? new Error(`flock failed: ${result.stderr.toString().trim()}`);
  }
  // The last resort: a name in Linux's abstract socket namespace, which only one process can hold.
  const { dev, ino } = fstatSync(descriptor, { bigint: true });
  const server = (load('node:net') as typeof import('node:net')).createServer((socket) => socket.destroy());
  server.on('error', () => {});
  server.listen({ path: `\0granary-${dev}-${ino}`, exclusive: true }).unref();
  if (!server.listening) throw lockedError(path);
  return () => void server.close();
}
