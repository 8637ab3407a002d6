import type { Objective } from '../../central/optimiser/objective.ts';
import { describePreference } from '../../central/optimiser/preference.ts';
import { listOf, plural } from '../../shared/numbers.ts';
import { MS_PER_MINUTE } from '../../shared/time/steps.ts';
import { type Scenario, timeOf } from '../scenario/scenario.ts';
import type { AxisOptions } from './axis.ts';
import { COLOURS, chartOf, type Series } from './chart.ts';
import type { Markup } from './markup.ts';

export type Line = Omit<Series, 'x'>;

export function describeScenario(scenario: Scenario, withPreference = true): string {
  const { homes, steps, timeSteps, preference, householdWeight } = scenario;
  return [
    `${plural(homes.length, 'home')}, ${plural(steps, 'step')} of ${timeSteps.minutes} minutes from ${timeOf(scenario, 0)}`,
    ...(withPreference ? [describePreference(preference)] : []),
    ...(householdWeight > 0 ? [`household weight ${householdWeight}`] : []),
  ].join(', ');
}

/** Lines over a scenario's steps. A line of style `line` has a value at each step boundary, the others one per step. */
export function chartOverTime(
  scenario: Scenario,
  y: AxisOptions,
  lines: readonly Line[],
  more: { objective?: Objective; height?: number; half?: boolean } = {},
): Markup {
  const { timeSteps, firstStep, steps, utcOffsetMinutes } = scenario;
  const { objective } = more;
  const x = listOf(steps + 1, (n) => timeSteps.startMs(firstStep + n) + utcOffsetMinutes * MS_PER_MINUTE);
  const reference: Line[] = objective
    ? [{ name: 'reference', colour: COLOURS.ink, dashed: true, width: 1.2, y: Array.from(objective.referenceKw) }]
    : [];
  return chartOf({
    ...more,
    x: { title: `time (UTC${timeOf(scenario, 0).slice(16).replace('Z', '')})`, scale: 'time' },
    y,
    series: [...lines, ...reference].map((line) => ({ style: 'steps', ...line, x })),
    ...(objective && {
      band: { name: 'tube', x, low: Array.from(objective.lowerKw), high: Array.from(objective.upperKw) },
    }),
  });
}

export function demandChart(
  scenario: Scenario,
  objective: Objective,
  idleKw: readonly number[],
  aloneKw: readonly number[],
  demandKw: readonly number[],
): Markup {
  const lines = [
    { name: 'no batteries', colour: COLOURS.idle, width: 1, y: idleKw },
    { name: 'self-consumption', colour: COLOURS.alone, width: 1, y: aloneKw },
    { name: 'Evenkeel', colour: COLOURS.main, width: 2.2, y: demandKw },
  ];
  return chartOverTime(scenario, { title: 'demand per home (kW)' }, lines, { objective, height: 340 });
}

/** `storedKwh` and `aloneKwh` are means per home at each step's end. */
export function chargeChart(scenario: Scenario, storedKwh: readonly number[], aloneKwh: readonly number[]): Markup {
  const { homes } = scenario;
  const initialKwh = homes.reduce((sum, home) => sum + home.initialKwh, 0) / homes.length;
  const capacityKwh = homes.reduce((sum, home) => sum + home.battery.capacityKwh, 0) / homes.length;
  const lines: Line[] = [
    { name: 'capacity', colour: COLOURS.idle, dashed: true, y: storedKwh.map(() => capacityKwh) },
    { name: 'self-consumption', colour: COLOURS.alone, width: 1, style: 'line', y: [initialKwh, ...aloneKwh] },
    { name: 'Evenkeel', colour: COLOURS.main, width: 2.2, style: 'line', y: [initialKwh, ...storedKwh] },
  ];
  return chartOverTime(scenario, { title: 'stored per home (kWh)', fromZero: true }, lines, { height: 240 });
}
