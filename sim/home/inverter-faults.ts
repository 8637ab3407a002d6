import { quote, UserError } from '../../shared/errors.ts';

// docs/reference/inverter-sim.md says what each one does.
export const FAULTS = [
  'refuse-writes',
  'ignore-writes',
  'dead-watchdog',
  'reversed-meter',
  'reversed-battery',
  'stuck-soc',
  'busy',
  'silent',
  'lossy',
  'late-replies',
  'split-frames',
  'hang-up',
] as const;

export type Fault = (typeof FAULTS)[number];

/** The faults that are on now. */
export interface Faults {
  has(fault: Fault): boolean;
}

/** From entries such as `lossy`, `silent@60` or `silent@60-90`, in seconds from now. */
export function scheduledFaults(entries: readonly string[], uptimeMs: () => number): Faults {
  const startMs = uptimeMs();
  const periods = entries.map((entry) => {
    const [, name, from = '0', to = 'Infinity'] = /^([a-z-]+)(?:@(\d+)(?:-(\d+))?)?$/.exec(entry) ?? [];
    if (!FAULTS.some((fault) => fault === name) || Number(from) >= Number(to)) {
      const form = 'and may end in @60 or @60-90';
      throw new UserError(`--fault: must be one of ${FAULTS.join(', ')}, ${form}; not ${quote(entry)}`);
    }
    return { name, fromMs: startMs + 1000 * Number(from), toMs: startMs + 1000 * Number(to) };
  });
  return {
    has: (fault: Fault): boolean =>
      periods.some(({ name, fromMs, toMs }) => name === fault && uptimeMs() >= fromMs && uptimeMs() < toMs),
  };
}
