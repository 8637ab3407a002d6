import * as z from 'zod';
import * as setting from '../../shared/config/fields.ts';
import { MS_PER_MINUTE } from '../../shared/time/steps.ts';
import { type FaultPeriod, isSiteFault, MOST_FAULT_VALUE, SITE_FAULTS } from '../home/site-faults.ts';

/** docs/reference/scenarios.md says what each one does. */
export const FAULT_KINDS = [
  'lost-messages',
  'late-messages',
  'repeated-messages',
  'offline',
  'broker-down',
  'coordinator-down',
  'second-coordinator',
  'nonsense',
  'power-cut',
  'damaged-state',
  'clock-jump',
  'inverter-silent',
  'absurd-readings',
  'writes-refused',
  'writes-ignored',
  'other-controller',
  ...(Object.keys(SITE_FAULTS) as (keyof typeof SITE_FAULTS)[]),
] as const;

export type FaultKind = (typeof FAULT_KINDS)[number];

export interface Fault extends FaultPeriod {
  readonly kind: FaultKind;
  /** Counted from 1; every home if left out. */
  readonly homes?: readonly number[] | undefined;
  /** The share of messages or requests that are hit; for `offline`, the share of the time. */
  readonly share: number;
  /** The longest delay, or the size of the jump. */
  readonly seconds: number;
}

/** When a fault begins, and how long it lasts. */
export const periodKeys = { from: setting.instant.optional(), minutes: z.number().gt(0).max(1e7).optional() };

const fault = z
  .strictObject({
    kind: z.enum(FAULT_KINDS),
    ...periodKeys,
    homes: z.array(z.int().min(1)).min(1).max(100_000).optional(),
    share: z.number().min(0).max(1).default(1),
    seconds: z.number().min(-4e9).max(4e9).optional(),
    kw: z.number().min(0).max(MOST_FAULT_VALUE.kw).optional(),
    percent: z.number().min(0).max(MOST_FAULT_VALUE.percent).optional(),
  })
  .refine(
    ({ kind, seconds }) =>
      kind === 'clock-jump'
        ? seconds !== undefined
        : seconds === undefined || (kind === 'late-messages' && seconds > 0),
    {
      path: ['seconds'],
      message: 'is needed for clock-jump, may be given (above 0) for late-messages, and fits no other kind',
      ...setting.whenValid('kind', 'seconds'),
    },
  )
  .superRefine(
    (entry, context) => {
      const { kind, share } = entry;
      const flag = (key: string, message: string): void => context.addIssue({ code: 'custom', path: [key], message });
      for (const key of ['kw', 'percent'] as const) {
        const isNeeded = isSiteFault(kind) && SITE_FAULTS[kind] === key;
        if (isNeeded !== (entry[key] !== undefined))
          flag(key, `${isNeeded ? 'is needed for' : 'does not fit'} ${kind}`);
      }
      if (isSiteFault(kind) && share !== 1) flag('share', `does not fit ${kind}; use homes, from and minutes`);
    },
    setting.whenValid('kind', 'kw', 'percent', 'share'),
  );

export const faultListSchema = z.array(fault).max(1000).default([]);

/** With no `from`, a fault is there from the start, and its minutes count from the first step. */
export function periodOf(
  { from, minutes = Infinity }: z.infer<z.ZodObject<typeof periodKeys>>,
  startMs: number,
): Pick<FaultPeriod, 'fromMs' | 'untilMs'> {
  return { fromMs: from?.timeMs ?? -Infinity, untilMs: (from?.timeMs ?? startMs) + minutes * MS_PER_MINUTE };
}

export function faultsOf(entries: z.infer<typeof faultListSchema>, startMs: number): Fault[] {
  return entries.map(({ kind, from, minutes, homes, share, seconds = 10, kw, percent }) => ({
    kind,
    ...periodOf({ from, minutes }, startMs),
    homes,
    share,
    seconds,
    value: kw ?? percent,
  }));
}

/** `home` counts from 1. */
export function faultsAt(home: number, faults: readonly Fault[]): Fault[] {
  return faults.filter(({ homes }) => !homes || homes.includes(home));
}
