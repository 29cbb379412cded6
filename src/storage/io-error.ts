import { getSystemErrorMap } from 'node:util';
import { GranaryError, messageOf, systemCode } from '../runtime/errors.js';

const FULL_CODES: readonly (string | undefined)[] = ['ENOSPC', 'EDQUOT', 'EFBIG'];

/** `action` completes "Could not …". */
export function ioError(action: string, path: string, cause: unknown): GranaryError {
  if (cause instanceof GranaryError) return cause;
  const message = `Could not ${action} ${path}: ${messageOf(cause)}.`;
  if (FULL_CODES.includes(systemCode(cause))) {
    return new GranaryError('DISK_FULL', `${message} Free some space and try again.`, { cause });
  }
  return new GranaryError('IO_ERROR', message, { cause });
}

export function attempt<T>(action: string, path: string, call: () => T): T {
  try {
    return call();
  } catch (error) {
    throw ioError(action, path, error);
  }
}

export function lockedError(path: string): GranaryError {
  return new GranaryError(
    'LOCKED',
    `${path} is already open for writing, in this process or another. Close it there, or open it with readOnly: true.`,
  );
}

/** The error that Node would have thrown for a system call that the addon made. */
export function systemError(errorNumber: number): Error {
  const [code, description] = getSystemErrorMap().get(-errorNumber) ?? ['UNKNOWN', `error ${errorNumber}`];
  return Object.assign(new Error(`${code}: ${description}`), { code, errno: -errorNumber });
}
