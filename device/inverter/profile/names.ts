import { listOf } from '../../../shared/numbers.ts';
import { type Point, registersOf } from '../registers/points.ts';
import type { Formula } from './formula.ts';
import type { Control, PointSpec, Profile, WriteStep } from './schema.ts';

/** Variables that only a command's formulas may use. */
export const COMMAND_NAMES = ['targetW', 'powerW', 'acTargetW', 'leaseSeconds'] as const;
/** Variables that the formulas of any write may use, a release's included. */
export const WRITE_NAMES = ['acBatteryW', 'statedChargeW', 'statedDischargeW'] as const;

export const COMMAND_PARTS = ['before', 'charge', 'discharge', 'hold', 'after'] as const;

/** The formulas that have a name, each of which may use those before it. */
export function namedFormulas({ values, readings }: Profile): Map<string, Formula> {
  return new Map(
    [...Object.entries(values), ...Object.entries(readings)].flatMap(([name, formula]) =>
      formula ? [[name, formula]] : [],
    ),
  );
}

/** The points that the formulas need, directly or through named formulas. */
export function pointsBehind(profile: Profile, formulas: readonly (Formula | undefined)[]): string[] {
  const named = namedFormulas(profile);
  const names = new Set(formulas.flatMap((formula) => formula?.uses.map(({ name }) => name) ?? []));
  for (const name of names) {
    if (name === 'acBatteryW') names.add('batteryW');
    for (const use of named.get(name)?.uses ?? []) names.add(use.name);
  }
  return [...names].filter((name) => Object.hasOwn(profile.points, name));
}

export function formulasIn(steps: readonly WriteStep[]): (Formula | undefined)[] {
  return steps.flatMap(({ set, when }) => [when, ...Object.values(set)]);
}

export function commandSteps(control: Control): WriteStep[] {
  return COMMAND_PARTS.flatMap((part) => control[part]);
}

export function writtenBy(steps: readonly WriteStep[]): string[] {
  return [...new Set(steps.flatMap(({ set }) => Object.keys(set)))];
}

/** A point that has an address of its own. */
export function fixedPoint(profile: Profile, spec: PointSpec): Point {
  const { address = 0, type = 'uint16', highWordAddress } = spec;
  const addresses = listOf(type === 'string' ? (spec.registers ?? 1) : registersOf(type), (n) => address + n);
  if (type !== 'string' && (spec.wordOrder ?? profile.wordOrder) === 'lowFirst') addresses.reverse();
  return {
    table: spec.table ?? profile.table,
    type,
    addresses: highWordAddress === undefined ? addresses : [highWordAddress, address],
    scale: spec.scale ?? 1,
    factorAddress: spec.scaleFactorAddress,
    noValue: spec.noValue ?? (type === 'string' ? [] : (profile.noValue[type] ?? [])),
  };
}
