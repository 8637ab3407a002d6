import { roundTo } from '../../shared/numbers.ts';
import type { Scenario } from '../scenario/scenario.ts';
import { COLOURS } from './chart.ts';
import { type LimitSeries, labelOf, type MeasuredLimit, nearest, type PlannedLimit } from './limit-series.ts';
import type { Markup } from './markup.ts';
import { chartOverTime, type Line } from './over-time.ts';
import { htmlTable, MOST_ROWS, section } from './page.ts';

const MOST_CHARTS = 6;

/** The same for the terminal and the page. */
export interface LimitTable {
  readonly caption: string;
  readonly header: readonly string[];
  readonly rows: readonly (readonly string[])[];
}

export function plannedTable(limits: readonly PlannedLimit[], mostRows = MOST_ROWS): LimitTable {
  const cellOf = (kw: number): string => (Number.isFinite(kw) ? roundTo(kw, 2).toFixed(2) : '-');
  const rangeOf = (seriesKw: readonly number[]): string =>
    seriesKw.every((kw) => kw === seriesKw[0]) ? cellOf(seriesKw[0]) : 'varies';
  const unkept = limits.some(({ violationKw }) => violationKw.some(Boolean))
    ? '\nNot every limit is kept. The gap compares this plan with those that pass no limit by more.'
    : '';
  return {
    caption: `Planned totals against the firm limits, in kW.${cutNote(limits, mostRows)}${unkept}`,
    header: ['feeder', 'lower limit', 'lowest', 'highest', 'upper limit', 'steps beyond', 'most beyond'],
    rows: nearest(limits, mostRows).map((limit) => [
      labelOf(limit),
      rangeOf(limit.kw.lowerKw),
      cellOf(Math.min(...limit.kw.demandKw)),
      cellOf(Math.max(...limit.kw.demandKw)),
      rangeOf(limit.kw.upperKw),
      String(limit.violationKw.filter(Boolean).length),
      cellOf(Math.max(...limit.violationKw.map(Math.abs))),
    ]),
  };
}

export function measuredTable(limits: readonly MeasuredLimit[], mostRows = MOST_ROWS): LimitTable {
  return {
    caption: `Time and energy beyond each firm limit, and the most kW beyond it in any minute.${cutNote(limits, mostRows)}`,
    header: ['feeder', 'no batteries', 'self-consumption', 'Evenkeel'],
    rows: nearest(limits, mostRows).map((limit) => [
      labelOf(limit),
      ...limit.figures.map(({ minutesBeyond, kwhBeyond, worstBeyondKw }) =>
        minutesBeyond > 0
          ? `${minutesBeyond} min, ${kwhBeyond.toFixed(1)} kWh, ${worstBeyondKw.toFixed(1)} kW`
          : 'never',
      ),
    ]),
  };
}

/** The table, and a chart for each of those that come nearest to a limit. */
export function limitSections(scenario: Scenario, limits: readonly LimitSeries[], table: LimitTable): Markup[] {
  if (limits.length === 0) return [];
  const more = limits.length > MOST_CHARTS ? ` The ${MOST_CHARTS} nearest to a limit have a chart below.` : '';
  return [
    section('Firm limits', table.caption + more, htmlTable(table.header, table.rows)),
    ...nearest(limits, MOST_CHARTS).map((limit) => chartSection(scenario, limit)),
  ];
}

function chartSection(scenario: Scenario, { feeder, kw }: LimitSeries): Markup {
  const { withoutBatteriesKw, selfConsumptionKw, demandKw, lowerKw, upperKw } = kw;
  const bounds = [lowerKw, upperKw].filter((seriesKw) => seriesKw.some(Number.isFinite));
  const lines: Line[] = [
    { name: 'no batteries', colour: COLOURS.idle, width: 1, y: withoutBatteriesKw },
    ...(selfConsumptionKw ? [{ name: 'self-consumption', colour: COLOURS.alone, width: 1, y: selfConsumptionKw }] : []),
    { name: 'Evenkeel', colour: COLOURS.main, width: 2.2, y: demandKw },
    ...bounds.map((y, at) => ({ ...(at === 0 && { name: 'firm limit' }), colour: COLOURS.limit, dashed: true, y })),
  ];
  const homes = feeder === undefined ? "the fleet's homes" : 'its homes and those of any feeders below it';
  return section(
    feeder === undefined ? 'The whole fleet' : `Feeder ${feeder}`,
    `Each step's mean, in total over ${homes}.${selfConsumptionKw ? ' A minute may pass a limit that the mean keeps.' : ''}`,
    chartOverTime(scenario, { title: 'total demand (kW)' }, lines, { height: 260 }),
  );
}

function cutNote({ length }: readonly LimitSeries[], mostRows: number): string {
  return length > mostRows ? ` Of ${length}, the ${mostRows} nearest to a limit are listed; --json has them all.` : '';
}
