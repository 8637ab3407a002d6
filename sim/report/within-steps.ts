import { clamp, listOf } from '../../shared/numbers.ts';
import { TimeSteps } from '../../shared/time/steps.ts';
import { type Scenario, timeOf } from '../scenario/scenario.ts';
import { minutePeakIn, type Run } from '../studies/run-summary.ts';
import { COLOURS } from './chart.ts';
import type { Markup } from './markup.ts';
import { chartOverTime, type Line } from './over-time.ts';
import { section } from './page.ts';

/** About three pixels for each minute. A whole run's minutes would be a blur, and megabytes of it. */
const SHOWN_MINUTES = 360;
const DEMAND_AXIS = { title: 'demand per home (kW)' };

export function offPlanLine({ offPlanRmsKw }: Run): string | undefined {
  if (offPlanRmsKw === null) return undefined;
  return `The steps' measured demand was ${(1000 * offPlanRmsKw).toFixed(0)} W rms per home off the plan.`;
}

export function planSection(scenario: Scenario, run: Run): Markup {
  const { coordinated } = run;
  const peaksKw = listOf(scenario.steps, (n) => minutePeakIn(coordinated, n));
  const lines: Line[] = [
    ...(hasMinutes(run) ? [{ name: "the step's highest minute", colour: COLOURS.alone, width: 0.8, y: peaksKw }] : []),
    { name: 'planned', colour: COLOURS.idle, width: 4, y: plannedKwOf(run) },
    { name: 'measured', colour: COLOURS.main, y: coordinated.demandKw },
  ];
  return section(
    'Planned against measured',
    `What was committed before each step began, and the mean that the meters then saw. ${offPlanLine(run) ?? ''}`,
    chartOverTime(scenario, DEMAND_AXIS, lines),
  );
}

/** The hours around the run's highest minute. */
export function minuteSection(scenario: Scenario, run: Run): Markup | false {
  if (!hasMinutes(run)) return false;
  const { coordinated, withoutBatteries, objective } = run;
  const { minutes } = scenario.timeSteps;
  const peakMinute = coordinated.minuteKw.indexOf(coordinated.minutePeakKw);
  const steps = Math.min(Math.ceil(SHOWN_MINUTES / minutes), scenario.steps);
  const from = minutes * clamp(Math.round(peakMinute / minutes - steps / 2), 0, scenario.steps - steps);
  const shown = {
    ...scenario,
    timeSteps: new TimeSteps(1),
    firstStep: scenario.firstStep * minutes + from,
    steps: steps * minutes,
  };
  const cut = (minuteKw: readonly number[]): number[] => minuteKw.slice(from, from + shown.steps);
  const spread = (stepKw: ArrayLike<number>): number[] =>
    listOf(shown.steps, (n) => stepKw[Math.floor((from + n) / minutes)]);
  const lines: Line[] = [
    { name: 'no batteries', colour: COLOURS.idle, width: 1, y: cut(withoutBatteries.minuteKw) },
    { name: 'Evenkeel', colour: COLOURS.main, y: cut(coordinated.minuteKw) },
    { name: 'planned', colour: COLOURS.alone, width: 2, y: spread(plannedKwOf(run)) },
  ];
  const { referenceKw, lowerKw, upperKw } = objective;
  return section(
    'Minute by minute',
    `The hours around the highest minute, which began at ${timeOf(shown, peakMinute - from)}. The plan and the tube apply to each step's mean.`,
    chartOverTime(shown, DEMAND_AXIS, lines, {
      objective: { referenceKw: spread(referenceKw), lowerKw: spread(lowerKw), upperKw: spread(upperKw) },
    }),
  );
}

function hasMinutes({ coordinated }: Run): boolean {
  return coordinated.minuteKw.length > coordinated.demandKw.length;
}

function plannedKwOf({ steps }: Run): number[] {
  return steps.map((step) => step?.plannedKw ?? Number.NaN);
}
