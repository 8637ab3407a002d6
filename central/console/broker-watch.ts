import type { Log } from '../../shared/log.ts';

/** Follows a broker connection through what it logs, which is where it gives its causes. */
export function brokerWatch(log: Log): { readonly log: Log; problem(): string | undefined } {
  let problem: string | undefined;
  const at =
    (level: keyof Log) =>
    (fields: { cause?: string }, message: string): void => {
      if (message.startsWith('no broker')) problem = fields.cause;
      if (message.startsWith('connected')) problem = undefined;
      log[level](fields, message);
    };
  return {
    log: { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') },
    problem: (): string | undefined => problem,
  };
}
