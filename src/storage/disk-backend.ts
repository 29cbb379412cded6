import * as fs from 'node:fs';
import { uptime } from 'node:os';
import { dirname, resolve } from 'node:path';
import { GranaryError, systemCode } from '../runtime/errors.js';
import type { StorageBackend, StorageFile } from './backend.js';
import { DiskFile, syncFolder } from './disk-file.js';
import { attempt } from './io-error.js';
import { lockFile } from './writer-lock.js';

const FILE_MODE = 0o600;
const FOLDER_MODE = 0o700;

let bootId: string | undefined;

export const diskBackend: StorageBackend = {
  persistent: true,

  bootId(): string {
    return (bootId ??= readBootId());
  },

  resolve(path: string): string {
    if (fs.existsSync(path)) return attempt('find', path, () => fs.realpathSync(path));
    // A link may lead to a file that is yet to be made.
    const isLink = attempt('find', path, () => fs.lstatSync(path, { throwIfNoEntry: false }))?.isSymbolicLink();
    return isLink ? resolve(dirname(path), fs.readlinkSync(path)) : resolve(path);
  },

  openReader(path: string): StorageFile | undefined {
    return attempt('open', path, () => {
      try {
        refuseNonFile(path);
        return new DiskFile(path, fs.openSync(path, 'r'));
      } catch (error) {
        if (systemCode(error) === 'ENOENT') return undefined;
        throw error;
      }
    });
  },

  openWriter(path: string): StorageFile {
    return attempt('open', path, () => {
      refuseNonFile(path);
      makeFolder(dirname(path));
      for (;;) {
        const file = openLocked(path, fs.constants.O_RDWR | fs.constants.O_CREAT);
        // Another writer's compaction may have put a new file there between the opening and the locking.
        if (file.poll() !== 'replaced') return file;
        file.close();
      }
    });
  },

  createTemporary(path: string, like?: string): StorageFile {
    return attempt('create', path, () => {
      makeFolder(dirname(path));
      fs.rmSync(path, { force: true });
      const file = openLocked(path, 'wx+');
      if (like) copyPermissions(like, path);
      return file;
    });
  },

  remove(path: string): void {
    attempt('remove', path, () => fs.rmSync(path, { force: true }));
  },
};

function openLocked(path: string, flags: number | string): DiskFile {
  const descriptor = fs.openSync(path, flags, FILE_MODE);
  try {
    return new DiskFile(path, descriptor, lockFile(path));
  } catch (error) {
    fs.closeSync(descriptor);
    throw error;
  }
}

function refuseNonFile(path: string): void {
  const status = fs.statSync(path, { throwIfNoEntry: false });
  if (status && !status.isFile()) {
    const what = status.isDirectory() ? 'a folder' : 'a device or a pipe';
    throw new GranaryError('NOT_A_STORE', `${path} is ${what}, but a store is one file. Give a path such as data.gr.`);
  }
}

function makeFolder(path: string): void {
  const firstMade = fs.mkdirSync(path, { recursive: true, mode: FOLDER_MODE });
  for (let made = path; firstMade && made.length >= firstMade.length; made = dirname(made)) syncFolder(dirname(made));
}

function copyPermissions(source: string, target: string): void {
  try {
    const { mode, uid, gid } = fs.statSync(source);
    fs.chmodSync(target, mode & 0o777);
    fs.chownSync(target, uid, gid);
  } catch {
    // The source may not exist, and only some users may give files away.
  }
}

function readBootId(): string {
  try {
    return fs.readFileSync('/proc/sys/kernel/random/boot_id', 'latin1');
  } catch {
    // The minute in which the machine started.
    return String(Math.round((Date.now() / 1000 - uptime()) / 60));
  }
}
