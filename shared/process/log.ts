import { destination, pino, stdTimeFunctions } from 'pino';

export const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

const MAX_UNWRITTEN_BYTES = 1e6;

type LogMethod = (fields: object, message: string) => void;

export interface Log {
  debug: LogMethod;
  info: LogMethod;
  warn: LogMethod;
  error: LogMethod;
}

/** JSON lines on standard error. */
export function createLog(level: LogLevel, fields: object = {}): Log {
  const stream = destination({ fd: 2, sync: true, maxLength: MAX_UNWRITTEN_BYTES });
  // A full disk or a closed pipe loses log lines. It must not stop control.
  stream.on('error', () => {});
  // A full buffer drops lines without trying to write, so it would never empty by itself.
  stream.on('drop', () => stream.write(''));
  const formatters = { level: (label: string): object => ({ level: label }) };
  return pino({ level, base: fields, timestamp: stdTimeFunctions.isoTime, formatters }, stream);
}

function ignore(): void {}

export const NO_LOG: Log = { debug: ignore, info: ignore, warn: ignore, error: ignore };
