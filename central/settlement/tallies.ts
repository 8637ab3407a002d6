import { textCell } from '../../shared/files/csv/cells.ts';
import { clamp, roundTo } from '../../shared/numbers.ts';
import { compareNames } from '../operator/gateways.ts';
import type { TubeTime } from '../operator/history-documents.ts';
import { STANDINGS, type Standing } from '../store/home-records.ts';
import type { HomeStep } from '../store/home-steps.ts';
import type { StepRow } from '../store/step-row.ts';

/** A mean over a smaller share of the homes does not stand for the fleet. */
const LEAST_COVERAGE = 0.9;
/** Beside any tolerance that is asked for: a demand that was planned on a bound passes it by rounding. */
const ROUNDING_KW = 0.001;
/** Powers are kept to 10 W, so a difference of that much is none. */
const SAME_KW = 0.015;
/** The standings that count against a home. The others are the operator's choice, or not known. */
const UNAVAILABLE: readonly Standing[] = ['silent', 'fault', 'paused', 'noBattery'];
const STANDING_INDEX = new Map(STANDINGS.map((standing, n) => [standing, n]));

/** Sums steps into the rows of a period. */
export interface Tally<Step> {
  readonly columns: readonly string[];
  /** `minutes` is less than the step's own if a shorter step began within it. */
  add(step: Step, minutes: number): void;
  /** The rows of what has been added since the last call, in a period of this length. */
  takeRows(periodMinutes: number): Iterable<readonly (string | number)[]>;
}

const ENERGIES = [
  'requestedGiveKwh',
  'deliveredGiveKwh',
  'requestedTakeKwh',
  'deliveredTakeKwh',
  'dischargedKwh',
  'chargedKwh',
] as const;

class HomeSums {
  readonly minutes = STANDINGS.map(() => 0);
  shardHomes = 0;
  measuredMinutes = 0;
  requestedGiveKwh = 0;
  deliveredGiveKwh = 0;
  requestedTakeKwh = 0;
  deliveredTakeKwh = 0;
  dischargedKwh = 0;
  chargedKwh = 0;

  minutesOf(standings: readonly Standing[]): number {
    return standings.reduce((sum, standing) => sum + this.minutes[STANDINGS.indexOf(standing)], 0);
  }
}

/** Each gateway's availability and energy. */
export class HomeTally implements Tally<HomeStep> {
  readonly columns = [
    'gateway',
    'kind',
    'homes',
    'availabilityPercent',
    ...[...STANDINGS, 'unrecorded', 'measured'].map((name) => `${name}Minutes`),
    ...ENERGIES,
  ];
  private sums = new Map<string, HomeSums>();

  constructor(private readonly aggregators: readonly string[]) {}

  add({ records }: HomeStep, minutes: number): void {
    const hours = minutes / 60;
    for (const { id, standing, shardHomes, plannedKw, movedKw, measuredKw } of records) {
      const sums = this.sums.get(id) ?? this.begin(id);
      sums.minutes[STANDING_INDEX.get(standing) ?? 0] += minutes;
      sums.shardHomes = Math.max(sums.shardHomes, shardHomes);
      if (measuredKw === null) continue;
      sums.measuredMinutes += minutes;
      if (measuredKw < 0) sums.dischargedKwh -= hours * measuredKw;
      else sums.chargedKwh += hours * measuredKw;
      const commandedKw = plannedKw === null ? 0 : plannedKw + movedKw;
      const madeKw = Math.abs(measuredKw - commandedKw) < SAME_KW ? commandedKw : measuredKw;
      if (commandedKw < 0) {
        sums.requestedGiveKwh -= hours * commandedKw;
        sums.deliveredGiveKwh -= hours * clamp(madeKw, commandedKw, 0);
      } else {
        sums.requestedTakeKwh += hours * commandedKw;
        sums.deliveredTakeKwh += hours * clamp(madeKw, 0, commandedKw);
      }
    }
  }

  *takeRows(periodMinutes: number): Iterable<(string | number)[]> {
    const sorted = [...this.sums].sort(([a], [b]) => compareNames(a, b));
    this.sums = new Map();
    for (const [id, sums] of sorted) {
      const { shardHomes, minutes, measuredMinutes } = sums;
      const isAggregator = shardHomes > 0 || this.aggregators.includes(id);
      const availableMinutes = sums.minutesOf(['available']);
      const dueMinutes = availableMinutes + sums.minutesOf(UNAVAILABLE);
      yield [
        textCell(id),
        ...(isAggregator ? ['aggregator', shardHomes || ''] : ['home', 1]),
        dueMinutes > 0 ? roundTo((100 * availableMinutes) / dueMinutes, 2) : '',
        ...minutes,
        Math.max(periodMinutes - sums.minutesOf(STANDINGS), 0),
        measuredMinutes,
        ...ENERGIES.map((name) => (measuredMinutes > 0 ? roundTo(sums[name], 3) : '')),
      ];
    }
  }

  private begin(id: string): HomeSums {
    const sums = new HomeSums();
    this.sums.set(id, sums);
    return sums;
  }
}

const NO_TIME: TubeTime = {
  insideMinutes: 0,
  aboveMinutes: 0,
  belowMinutes: 0,
  unboundedMinutes: 0,
  unmeasuredMinutes: 0,
  unplannedMinutes: 0,
  aboveKwh: 0,
  belowKwh: 0,
};

/** The time that measured demand was inside the bounds that each step was planned with, and the energy outside. */
export class TubeTally implements Tally<StepRow> {
  readonly columns = ['insidePercent', ...Object.keys(NO_TIME)];
  private sums = { ...NO_TIME };
  private plannedMinutes = 0;

  /** `toleranceKw` is per home. A feeder's rows are totals, and the fleet's are means. */
  constructor(
    private readonly toleranceKw: number,
    private readonly isOfFeeder = false,
  ) {}

  add({ plannedKw, measuredKw, measuredHomes, homes, lowerKw, upperKw }: StepRow, minutes: number): void {
    if (plannedKw === null) return;
    const { sums, isOfFeeder } = this;
    this.plannedMinutes += minutes;
    const count = Math.max(homes ?? 0, measuredHomes ?? 0, 1);
    const isCovered = isOfFeeder || (measuredHomes ?? 0) >= LEAST_COVERAGE * count;
    if (lowerKw === null && upperKw === null) sums.unboundedMinutes += minutes;
    else if (measuredKw === null || !isCovered) sums.unmeasuredMinutes += minutes;
    else {
      const [aboveKw, belowKw] = [measuredKw - (upperKw ?? Infinity), (lowerKw ?? -Infinity) - measuredKw];
      const perHomeKw = Math.max(aboveKw, belowKw) / (isOfFeeder ? count : 1);
      const side = perHomeKw <= this.toleranceKw + ROUNDING_KW ? 'inside' : aboveKw > 0 ? 'above' : 'below';
      sums[`${side}Minutes`] += minutes;
      if (side !== 'inside') sums[`${side}Kwh`] += (perHomeKw * count * minutes) / 60;
    }
  }

  take(periodMinutes: number): TubeTime {
    const { sums, plannedMinutes } = this;
    [this.sums, this.plannedMinutes] = [{ ...NO_TIME }, 0];
    const [aboveKwh, belowKwh] = [roundTo(sums.aboveKwh, 3), roundTo(sums.belowKwh, 3)];
    return { ...sums, unplannedMinutes: Math.max(periodMinutes - plannedMinutes, 0), aboveKwh, belowKwh };
  }

  takeRows(periodMinutes: number): (string | number)[][] {
    const time = this.take(periodMinutes);
    const judgedMinutes = time.insideMinutes + time.aboveMinutes + time.belowMinutes;
    return [[judgedMinutes > 0 ? roundTo((100 * time.insideMinutes) / judgedMinutes, 2) : '', ...Object.values(time)]];
  }
}
