import { quantile } from '../../shared/numbers.ts';
import type { Scenario } from '../scenario/scenario.ts';
import type { Run, Trajectory } from '../studies/run-summary.ts';
import { type Track, trackingErrorOf } from '../studies/tracking.ts';
import { COLOURS, SERIES_COLOURS } from './chart.ts';
import { limitSections, measuredTable } from './limit-sections.ts';
import { measuredLimitsOf } from './limit-series.ts';
import { figure, type Markup } from './markup.ts';
import { chargeChart, chartOverTime, demandChart, describeScenario } from './over-time.ts';
import { htmlTable, MOST_ROWS, pageOf, section } from './page.ts';
import { minuteSection, planSection } from './within-steps.ts';

const MOST_TRACK_CHARTS = 6;

export function trajectoriesOf(run: Run): [name: string, trajectory: Trajectory][] {
  return [
    ['no batteries', run.withoutBatteries],
    ['self-consumption', run.selfConsumption],
    ['Evenkeel', run.coordinated],
  ];
}

const LOSSES = [
  ['curtailedKwh', 'PV curtailed'],
  ['unservedKwh', 'Load left without supply'],
  ['crossChargedKwh', 'Moved from one battery into another'],
] as const;

/** A sentence for each kind of loss that the run or a baseline had. */
export function lossLines(run: Run): string[] {
  const trajectories = trajectoriesOf(run);
  return LOSSES.filter(([key]) => trajectories.some(([, { losses }]) => losses[key])).map(([key, label]) => {
    const figures = trajectories.map(([name, { losses }]) => `${(losses[key] ?? 0).toFixed(2)} with ${name}`);
    return `${label}, in kWh over all homes: ${figures.join(', ')}.`;
  });
}

/** `byKappa` holds the same scenario run at other kappas. */
export function runPage(name: string, scenario: Scenario, run: Run, byKappa: readonly Run[]): string {
  const { objective, coordinated, withoutBatteries, selfConsumption } = run;
  const rounds = run.steps.map((step) => step?.rounds ?? Number.NaN);
  const limits = measuredLimitsOf(scenario, run);
  const scoreRow = (label: string, { peakKw, minutePeakKw, g, h, cycles, resoldKwh }: Trajectory): string[] => [
    label,
    ...[peakKw, minutePeakKw, g, h, cycles, resoldKwh].map((value) => value.toFixed(2)),
  ];
  const kappaLines = byKappa.map((other, index) => ({
    name: `kappa ${other.kappa}`,
    colour: SERIES_COLOURS[index + 1],
    y: other.coordinated.demandKw,
  }));
  const scores = [
    ...trajectoriesOf(run).map(([label, trajectory]) => scoreRow(label, trajectory)),
    ...byKappa.map((other) => scoreRow(`Evenkeel at kappa ${other.kappa}`, other.coordinated)),
  ];
  return pageOf({
    title: `Closed-loop simulation of ${name}`,
    subtitle: `${describeScenario(scenario)}, ${scenario.forecast} forecast`,
    facts: [
      [`${figure(coordinated.peakKw)} kW`, `peak, against ${figure(withoutBatteries.peakKw)} kW with no batteries`],
      [`${figure(coordinated.minutePeakKw)} kW`, `peak by minute, against ${figure(withoutBatteries.minutePeakKw)} kW`],
      [run.offPlanRmsKw === null ? '–' : `${(1000 * run.offPlanRmsKw).toFixed(0)} W`, 'rms off the plan'],
      [`${figure(coordinated.cost)} kW²`, `cost, against ${figure(withoutBatteries.cost)} kW² with no batteries`],
      [`${figure(selfConsumption.cost)} kW²`, 'cost under self-consumption'],
      [figure(quantile(rounds.filter(Number.isFinite), 0.5)), 'rounds per step, median'],
    ],
    sections: [
      section(
        'Demand',
        [
          "Measured at the homes' meters. Under self-consumption each battery serves only its own home.",
          ...lossLines(run),
        ].join(' '),
        demandChart(scenario, objective, withoutBatteries.demandKw, selfConsumption.demandKw, coordinated.demandKw),
      ),
      ...limitSections(scenario, limits, measuredTable(limits)),
      planSection(scenario, run),
      minuteSection(scenario, run),
      section(
        'Charge',
        'Energy in the simulated batteries.',
        chargeChart(scenario, coordinated.storedKwh, selfConsumption.storedKwh),
      ),
      byKappa.length > 0 &&
        section(
          'Demand at several kappas',
          'Kappa 0 puts the tube first; kappa 1 ignores the tube and only flattens demand.',
          chartOverTime(scenario, { title: 'demand per home (kW)' }, kappaLines, { objective }),
        ),
      section(
        'Scores',
        'Over the whole run; lower is better. Cycles are per battery. Resold energy is what a home bought and sold again within a step.',
        htmlTable(
          ['', 'peak by step (kW)', 'peak by minute (kW)', 'g (kW²)', 'h (kW²)', 'cycles', 'resold per home (kWh)'],
          scores,
        ),
      ),
      section(
        'Rounds',
        'Rounds needed to plan each step, starting from the previous plan.',
        chartOverTime(
          scenario,
          { title: 'rounds per step', scale: 'count', fromZero: true },
          [{ colour: COLOURS.main, y: rounds }],
          { height: 180 },
        ),
      ),
      ...trackingSections(scenario, run.tracks),
      householdSection(run),
    ],
  });
}

/** Real gateways first, then the simulated ones with the largest tracking error. */
function trackingSections(scenario: Scenario, tracks: readonly Track[]): Markup[] {
  if (tracks.length === 0) return [];
  const ranked = tracks
    .map((track) => ({ track, error: trackingErrorOf(track) }))
    .sort(
      (a, b) => Number(b.track.outside) - Number(a.track.outside) || (b.error?.rmsKw ?? -1) - (a.error?.rmsKw ?? -1),
    );
  const charts = ranked
    .slice(0, Math.min(Math.max(tracks.filter(({ outside }) => outside).length, 2), MOST_TRACK_CHARTS))
    .map(({ track }) => {
      const lines = [
        { name: 'commanded', colour: COLOURS.idle, width: 4, y: track.commandedKw },
        { name: 'measured', colour: COLOURS.main, y: track.measuredKw },
      ];
      const chart = chartOverTime(scenario, { title: 'battery power (kW)' }, lines, { half: true, height: 240 });
      return section(
        `Battery of ${track.gateway}`,
        track.outside
          ? 'A real gateway that joined from outside the simulation.'
          : 'One of the simulated homes with the largest tracking error.',
        chart,
        'half',
      );
    });
  const watts = (kw: number | undefined): string => (kw === undefined ? '–' : (1000 * kw).toFixed(1));
  const rows = ranked
    .slice(0, MOST_ROWS)
    .map(({ track, error }) => [
      track.gateway,
      track.outside ? 'outside' : 'simulated',
      watts(error?.rmsKw),
      watts(error?.worstKw),
    ]);
  const table = htmlTable(['gateway', 'kind', 'RMS error (W)', 'largest error (W)'], rows);
  return [
    ...charts,
    section(
      'Commanded against measured',
      `Tracking error: the difference between each battery's commanded and measured mean power in a step.${cutNote(ranked.length)}`,
      table,
    ),
  ];
}

function householdSection({ homes, plannedWasteKwh }: Run): Markup {
  const hasMoney = homes.some(({ bill, payment }) => bill !== null || payment > 0);
  const money = (value: number | null): string => value?.toFixed(2) ?? '–';
  const rows = homes
    .slice(0, MOST_ROWS)
    .map(({ id, bill, cycles, resoldKwh, selfConsumption: alone, payment }) => [
      id,
      cycles.toFixed(1),
      alone.cycles.toFixed(1),
      resoldKwh.toFixed(1),
      ...(hasMoney ? [money(bill), money(alone.bill), money(payment)] : []),
    ]);
  const header = [
    'home',
    'battery cycles',
    'cycles under self-consumption',
    'resold (kWh)',
    ...(hasMoney ? ['bill', 'bill under self-consumption', 'payment'] : []),
  ];
  const waste = `On average a plan assumed that ${figure(plannedWasteKwh, 2)} kWh per home would be lost by charging and discharging at once. The model allows that, but gateways never command it.`;
  const payment = hasMoney
    ? ' The payment compensates for a higher bill and more battery wear than under self-consumption.'
    : '';
  return section('Households', `${waste}${payment}${cutNote(homes.length)}`, htmlTable(header, rows));
}

function cutNote(rows: number): string {
  return rows > MOST_ROWS ? ` The first ${MOST_ROWS} of ${rows} are shown; --json has them all.` : '';
}
