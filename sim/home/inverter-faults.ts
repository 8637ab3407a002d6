import { quote, UserError } from '../../shared/errors.ts';
import { type FaultPeriod, isSiteFault, MOST_FAULT_VALUE, SITE_FAULTS } from './site-faults.ts';

// docs/reference/inverter-sim.md says what each one does.
const FAULTS = [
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
  'needs-pauses',
] as const;

export type Fault = (typeof FAULTS)[number];

/** The faults that are on now. */
export interface Faults {
  has(fault: Fault): boolean;
}

/** From entries such as `lossy`, `silent@60` or `cold-battery=0.4@60-90`, in seconds from `startMs`. */
export function faultPeriodsOf(entries: readonly string[], startMs: number): FaultPeriod[] {
  return entries.map((entry) => {
    const [, kind = '', value, from = '0', to = 'Infinity'] =
      /^([a-z-]+)(?:=(\d+(?:\.\d+)?))?(?:@(\d+)(?:-(\d+))?)?$/.exec(entry) ?? [];
    const refuse = (rule: string): UserError => new UserError(`--fault: ${rule}; not ${quote(entry)}`);
    if (!(isSiteFault(kind) || FAULTS.some((fault) => fault === kind)) || Number(from) >= Number(to)) {
      const kinds = Object.entries(SITE_FAULTS).map(([name, unit]) => (unit ? `${name}=${unit.toUpperCase()}` : name));
      throw refuse(`must be one of ${[...FAULTS, ...kinds].join(', ')}, and may end in @60 or @60-90`);
    }
    const unit = isSiteFault(kind) ? SITE_FAULTS[kind] : undefined;
    if (!unit && value !== undefined) throw refuse(`${kind} takes no value`);
    if (unit && !(Number(value) <= MOST_FAULT_VALUE[unit]))
      throw refuse(`must be ${kind}=${unit.toUpperCase()}, with a value from 0 to ${MOST_FAULT_VALUE[unit]}`);
    const [fromMs, untilMs] = [from, to].map((seconds) => startMs + 1000 * Number(seconds));
    return { kind, fromMs, untilMs, value: unit && Number(value) };
  });
}

export function scheduledFaults(entries: readonly string[], uptimeMs: () => number): Faults {
  const periods = faultPeriodsOf(entries, uptimeMs());
  return {
    has: (fault: Fault): boolean =>
      periods.some(({ kind, fromMs, untilMs }) => kind === fault && uptimeMs() >= fromMs && uptimeMs() < untilMs),
  };
}
