import type { Reading } from '../../central/forecast/load-model.ts';
import { preferenceOf } from '../../central/optimiser/config.ts';
import { type Objective, referenceOf } from '../../central/optimiser/objective.ts';
import { type CoordinatorSettings, DEFAULT_ROUNDS, type FixedPolicySettings } from '../../central/settings.ts';
import { boundsOf } from '../../central/tube/schedule.ts';
import type { Weather } from '../../central/weather/weather.ts';
import type { Battery } from '../../device/battery.ts';
import { HouseholdPolicy } from '../../device/household/policy.ts';
import { pathFrom } from '../../shared/config/paths.ts';
import { quote, UserError } from '../../shared/errors.ts';
import { HISTORY_DAYS } from '../../shared/forecast/history.ts';
import { listOf } from '../../shared/numbers.ts';
import { MAX_HOME_KW } from '../../shared/protocol/messages.ts';
import { subSeed } from '../../shared/random.ts';
import { formatInstant, formatOffset } from '../../shared/time/instant.ts';
import { TimeSteps } from '../../shared/time/steps.ts';
import { TimeZone } from '../../shared/time/time-zone.ts';
import { generatedHome } from '../home/generated-home.ts';
import type { Household } from '../home/plant.ts';
import { isSiteFault } from '../home/site-faults.ts';
import { type Fault, faultsAt, faultsOf } from './fault-list.ts';
import { type FeederSettings, feedersOf, otherHomesOf } from './feeders.ts';
import { fleetHistoryOf, scenarioWeatherOf } from './fleet-history.ts';
import { NetTable } from './net-table.ts';
import type { ScenarioFile } from './scenario-file.ts';
import type { SiteSettings } from './site-list.ts';
import { tableDetailOf } from './table-detail.ts';

const GENERATED_HOMES = 10;
/** Minutes cost ten times what steps do, so larger generated fleets get them only when asked to. */
const MOST_HOMES_DETAILED_BY_DEFAULT = 100;
/** Homes times steps, history and horizon included. */
const MAX_VALUES = 100e6;
const MAX_FEEDER_STEPS = 4e6;

export interface Home {
  readonly id: string;
  readonly battery: Battery;
  readonly initialKwh: number;
  readonly household: Household;
  readonly householdPolicy: HouseholdPolicy;
  /** Left out where the house is just the planner's model. */
  readonly site?: (SiteSettings & { readonly faults: readonly Fault[]; readonly seed: number }) | undefined;
}

export interface Scenario extends FixedPolicySettings, FeederSettings {
  readonly timeSteps: TimeSteps;
  /** The homes' load is constant for this long. It divides a step. */
  readonly intervalMs: number;
  readonly firstStep: number;
  readonly steps: number;
  readonly horizon: number;
  /** How many steps before the first have been loaded. */
  readonly pastSteps: number;
  readonly utcOffsetMinutes: number;
  readonly zone: TimeZone;
  readonly seed: number;
  readonly forecast: 'perfect' | 'learned';
  /** What the coordinator's own forecast starts from. A perfect forecast has neither. */
  readonly fleetHistory: readonly Reading[];
  readonly weather?: Weather | undefined;
  readonly homes: readonly Home[];
  readonly faults: readonly Fault[];
  readonly warnings: readonly string[];
}

/** The first horizon alone, with a perfect forecast and in the planner's model of a house. */
export function firstHorizonOf(source: ScenarioFile): Scenario {
  const scenario = build({ ...source, steps: source.horizon, forecast: 'perfect', detail: false }, 0);
  return { ...scenario, homes: scenario.homes.map((home) => ({ ...home, site: undefined })) };
}

export function wholeRunOf(source: ScenarioFile): Scenario {
  if (source.forecast === 'learned') return build(source, 0);
  const scenario = build(source, source.horizon);
  const unused = source.weather === undefined ? [] : [`${source.file}: weather: is used only with forecast: learned`];
  return { ...scenario, warnings: [...scenario.warnings, ...unused] };
}

function build(source: ScenarioFile, stepsBeyond: number): Scenario {
  const { file, data, steps, horizon, batteries, start, seed, latitudeDegrees, tube, forecast } = source;
  const timeSteps = new TimeSteps(source.stepMinutes);
  const firstStep = timeSteps.stepAt(start.timeMs);
  const pastSteps = Math.max(horizon, forecast === 'learned' ? Math.floor(HISTORY_DAYS * timeSteps.perDay) : 0);
  const [fromStep, length] = [firstStep - pastSteps, pastSteps + steps + stepsBeyond];
  const table = data === undefined ? undefined : new NetTable(pathFrom(file, data), { timezone: source.timezone });
  // The homes with no gateway come after the fleet's.
  const otherHomes = otherHomesOf(source);
  const fleetHomes = source.homes ?? (table ? Math.max(1, table.homeIds.length - otherHomes) : GENERATED_HOMES);
  const count = fleetHomes + otherHomes;
  if (table && count > table.homeIds.length) {
    const others = otherHomes > 0 ? ` and the feeders have ${otherHomes} otherHomes` : '';
    throw new UserError(
      `${file}: homes: is ${fleetHomes}${others}, but ${table.file} has only ${table.homeIds.length}`,
    );
  }
  source.faults.forEach(({ homes }, index) => {
    const unknownHome = homes?.find((home) => home > fleetHomes);
    if (unknownHome)
      throw new UserError(`${file}: faults[${index}].homes: there is no home ${unknownHome}, only ${fleetHomes}`);
  });
  if (count * length > MAX_VALUES) {
    throw new UserError(
      `${file}: ${count} homes over ${length} steps, with history, are more than ${MAX_VALUES} values`,
    );
  }
  if (source.feeders.length * steps > MAX_FEEDER_STEPS)
    throw new UserError(
      `${file}: ${source.feeders.length} feeders times ${steps} steps are more than ${MAX_FEEDER_STEPS}`,
    );
  const played =
    table && source.detail !== false ? tableDetailOf(table, { timeSteps, firstStep, steps, homes: count }) : undefined;
  const place = { seed, latitudeDegrees, utcOffsetMinutes: start.offsetMinutes };
  const columns =
    table?.resample(timeSteps, fromStep, length, count) ??
    Array.from({ length: count }, (_, index) => {
      const home = generatedHome(place, index, timeSteps);
      return new Float64Array(length).map((_, n) => home.netKw(fromStep + n));
    });

  const warnings: string[] = [];
  const loadedTimeOf = (n: number): string => formatInstant(timeSteps.startMs(fromStep + n), start.offsetMinutes);
  columns.forEach((netKw, home) => {
    for (let n = pastSteps; table && n < length; n++) {
      if (!Number.isNaN(netKw[n])) continue;
      if (n < pastSteps + steps) throw missingValue(source, table, home, fromStep + n);
      // The very last value serves only the plan for the step after the run.
      if (n < length - 1)
        warnings[0] ??= `${table.file} has no value for ${loadedTimeOf(n)}; the last plans look ahead to a repeat of the day before`;
      const dayBeforeKw = netKw[n - Math.round(timeSteps.perDay)];
      netKw[n] = Number.isFinite(dayBeforeKw) ? dayBeforeKw : netKw[n - 1];
    }
  });

  warnings.push(...(played?.warnings ?? []));
  const generatesDetail = !table && (source.detail ?? count <= MOST_HOMES_DETAILED_BY_DEFAULT);
  if (!table && !generatesDetail && source.detail === undefined)
    warnings.push(
      `${file}: the load of so many generated homes is constant within a step, unless you set "detail: true"`,
    );

  const faults = faultsOf(source.faults, start.timeMs);
  faults.forEach(({ fromMs, untilMs }, index) => {
    if (fromMs >= timeSteps.startMs(firstStep + steps) || untilMs <= timeSteps.startMs(firstStep - 1))
      warnings.push(`${file}: faults[${index}] lies outside the run`);
  });
  warnings.push(...(table?.warnings ?? []));
  const zone = TimeZone.named(source.timezone ?? formatOffset(start.offsetMinutes).replace('Z', 'UTC'));
  const householdPolicy = source.households.map((settings) => new HouseholdPolicy(settings, timeSteps, zone, file));
  for (const each of householdPolicy) each.refresh();
  warnings.push(...new Set(householdPolicy.flatMap((each) => each.priceWarnings(firstStep, steps, horizon - 1))));
  const homes = columns.map((netKw, index): Home => {
    const { initialKwh, ...battery } = batteries[index % batteries.length];
    const netKwAt = (step: number): number => netKw[step - fromStep] ?? Number.NaN;
    const traits = source.sites[index % source.sites.length];
    const ownFaults = faultsAt(index + 1, faults);
    const hasSite = Object.keys(traits).length > 0 || ownFaults.some(({ kind }) => isSiteFault(kind));
    // A table has only net power, so there the export stands in for the PV.
    const generated =
      generatesDetail || (hasSite && !table) ? generatedHome(place, index, timeSteps, generatesDetail) : undefined;
    const pvKw = generated?.pvKw ?? ((step: number): number => Math.max(0, -netKwAt(step)));
    return {
      id: table?.homeIds[index] ?? `home-${index + 1}`,
      battery,
      initialKwh,
      householdPolicy: householdPolicy[index % householdPolicy.length],
      household: { netKw: netKwAt, pvKw, detail: generated?.detail ?? played?.detailOf(index, netKwAt) },
      site: hasSite ? { ...traits, faults: ownFaults, seed: subSeed(seed, -200_000 - index) } : undefined,
    };
  });
  const utcOffsetMinutes = start.offsetMinutes;
  const isLearned = forecast === 'learned';
  return {
    timeSteps,
    intervalMs: homes[0].household.detail?.intervalMs ?? timeSteps.lengthMs,
    firstStep,
    steps,
    horizon,
    pastSteps,
    utcOffsetMinutes,
    zone,
    seed,
    preference: preferenceOf(source),
    householdWeight: source.householdWeight,
    tube,
    forecast,
    fleetHistory: isLearned
      ? fleetHistoryOf({ timeSteps, fromStep, columns: columns.slice(0, fleetHomes), table }, firstStep, warnings)
      : [],
    weather: isLearned ? scenarioWeatherOf(source, timeSteps, warnings) : undefined,
    homes: homes.slice(0, fleetHomes),
    feeders: feedersOf(source, fleetHomes, homes.slice(fleetHomes)),
    firmTube: source.firmTube,
    faults,
    warnings,
  };
}

function missingValue(
  { file, start, stepMinutes }: ScenarioFile,
  table: NetTable,
  home: number,
  step: number,
): UserError {
  const timeSteps = new TimeSteps(stepMinutes);
  const { intervalMs } = table.playedInterval(timeSteps, step, 1);
  const perStep = timeSteps.lengthMs / intervalMs;
  const missing = table
    .resample({ lengthMs: intervalMs }, step * perStep, perStep, home + 1)
    [home].findIndex(Number.isNaN);
  const timeMs = timeSteps.startMs(step) + Math.max(missing, 0) * intervalMs;
  const [first, last, time] = [table.spanMs.first, table.spanMs.last, timeMs].map((ms) =>
    formatInstant(ms, start.offsetMinutes),
  );
  if (timeMs < table.spanMs.first || timeMs > table.spanMs.last) {
    const keys = timeMs === start.timeMs ? 'start' : 'start, steps and horizon';
    return new UserError(`${file}: ${keys}: ${time} is needed, but ${table.file} runs from ${first} to ${last}`);
  }
  return new UserError(
    `${table.file}:${table.lineAt(timeMs)}: column ${quote(table.homeIds[home])} has no value for ${time}`,
  );
}

/** When the run's step `n` begins, in the scenario's own offset. */
export function timeOf({ timeSteps, firstStep, utcOffsetMinutes }: Scenario, n: number): string {
  return formatInstant(timeSteps.startMs(firstStep + n), utcOffsetMinutes);
}

/** Mean net consumption per home; NaN where no home has a value. */
export function meanNetKw({ homes }: Scenario, firstStep: number, steps: number): number[] {
  return listOf(steps, (n) => {
    let sum = 0;
    let count = 0;
    for (const { household } of homes) {
      const kw = household.netKw(firstStep + n);
      if (Number.isNaN(kw)) continue;
      sum += kw;
      count++;
    }
    return sum / count;
  });
}

/** The objective of the whole run, from actual net consumption and not from forecasts. */
export function trueObjectiveOf(
  scenario: Scenario,
  netKw = meanNetKw(scenario, scenario.firstStep, scenario.steps),
): Objective {
  const { tube, timeSteps, firstStep, steps, horizon } = scenario;
  const pastKw = meanNetKw(scenario, firstStep - horizon + 1, horizon - 1);
  return { referenceKw: referenceOf([...pastKw, ...netKw], horizon), ...boundsOf(tube, timeSteps, firstStep, steps) };
}

export function coordinatorSettingsFor(
  { timeSteps, intervalMs, horizon, forecast, zone }: Scenario,
  maxRounds = DEFAULT_ROUNDS.max,
): CoordinatorSettings {
  return {
    timeSteps,
    horizon,
    rounds: { ...DEFAULT_ROUNDS, max: maxRounds },
    maxHomeKw: MAX_HOME_KW,
    zone,
    aggregators: [],
    correctsForecast: forecast === 'learned',
    correctsSteps: forecast === 'learned' || intervalMs < timeSteps.lengthMs,
  };
}
