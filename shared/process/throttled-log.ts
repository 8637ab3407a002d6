import type { Log } from './log.ts';

const WINDOW_MS = 600_000;
const MAX_LINES = 200;

/**
 * Limits warnings, which remote peers can trigger at will: each is logged once in ten minutes, up to `MAX_LINES` in
 * all.
 */
export function throttledLog(log: Log): Log {
  const seen = new Set<string>();
  let windowStartMs = performance.now();
  return {
    debug: log.debug.bind(log),
    info: log.info.bind(log),
    error: log.error.bind(log),
    warn(fields: object, message: string): void {
      if (performance.now() - windowStartMs > WINDOW_MS) {
        seen.clear();
        windowStartMs = performance.now();
      }
      const line = JSON.stringify([fields, message]);
      if (seen.has(line) || seen.size >= MAX_LINES) return;
      seen.add(line);
      log.warn(fields, message);
      if (seen.size === MAX_LINES) log.warn({}, 'further warnings are held back for up to ten minutes');
    },
  };
}
