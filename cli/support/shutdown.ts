import type { Log } from '../../shared/process/log.ts';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/**
 * Settles with the exit code once a long-running command should end: on a signal, or on an error that nothing caught.
 * Either way the command gets to clean up, and a second Ctrl-C does not cut that short.
 */
export function untilStopped(log: Log): Promise<number> {
  return new Promise((resolve) => {
    for (const signal of SIGNALS) {
      process.on(signal, () => {
        log.info({ signal }, 'stopping');
        resolve(0);
      });
    }
    process.on('uncaughtException', (error) => {
      log.error({ err: error }, 'stopping on an internal error');
      resolve(1);
    });
  });
}
