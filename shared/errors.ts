/** Something that the user can put right. Its message is shown alone, with no stack trace. */
export class UserError extends Error {}

const SYSTEM_CAUSES: Record<string, string> = {
  EACCES: 'permission denied',
  EADDRINUSE: 'the port is already in use',
  EADDRNOTAVAIL: 'this machine has no such address',
  ECONNREFUSED: 'connection refused',
  ECONNRESET: 'the connection was reset',
  EHOSTUNREACH: 'no route to the host',
  EISDIR: 'it is a folder',
  EMFILE: 'too many open files',
  ENOENT: 'no such file or folder',
  ENOSPC: 'the disk is full',
  ENOTDIR: 'a part of the path is not a folder',
  ENOTFOUND: 'unknown host name',
  EROFS: 'the file system is read-only',
};

/** The cause in words. Some libraries throw objects that are not an `Error`. */
export function causeOf(error: unknown): string {
  const { code, message } = Object(error) as { code?: unknown; message?: unknown };
  return SYSTEM_CAUSES[String(code)] ?? String(message || code || error);
}

/** Untrusted text, made safe to show in a message: short, quoted, with no control characters. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 57)}...` : text).replace(/\p{Cc}|\p{Cf}/gu, '?');
}
