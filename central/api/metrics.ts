import { Counter, collectDefaultMetrics, Gauge, Registry } from 'prom-client';
import { ALARMS } from '../alarms/rules.ts';
import type { Feeder } from '../operator/feeder-documents.ts';
import { commonestOf } from '../operator/gateways.ts';
import { recordedBounds } from '../operator/timeline.ts';
import type { CoordinatorService } from '../service.ts';
import { feederStatesOf } from './feeder-states.ts';
import { flexibilityOf } from './flexibility.ts';
import { statusOf } from './views.ts';

export const METRICS_TYPE = 'text/plain; version=0.0.4';

const FEEDER_GAUGES = {
  homes: 'Homes of the feeder and those below it in the latest plan',
  live_kw: "The feeder's total demand at the last reading",
  planned_kw: "The feeder's planned total in this step",
  measured_kw: "The feeder's total in the last measured step",
  lower_kw: 'The lower limit in force',
  upper_kw: 'The upper limit in force',
  margin_kw: 'How far demand is inside the nearer limit; negative beyond it',
  plan_margin_kw: 'The same where the latest plan comes nearest',
  meter_measuring: 'Whether the head meter measures',
  unseen_ids: 'Listed ids that the coordinator does not know',
};

let processMetrics: Registry | undefined;

/** Builds a new registry for each scrape, so that an unknown figure is absent rather than stale or zero. */
export async function metricsOf(service: CoordinatorService): Promise<string> {
  const registers = [new Registry()];
  const full = (name: string): string => `evenkeel_coordinator_${name}`;
  const gauge = (name: string, help: string, value: number | boolean | null | undefined): void => {
    if (value !== null && value !== undefined) new Gauge({ name: full(name), help, registers }).set(Number(value));
  };
  const family = (name: string, help: string, labelNames: string[]): Gauge =>
    new Gauge({ name: full(name), help, labelNames, registers });
  const { fleet, version, released, release, standingBy, plan, measured, live, gateways, alarms } = statusOf(
    service,
    undefined,
  );
  const { timeSteps } = service.settings;
  const [now] = service.store.steps(timeSteps.startMs(service.step), timeSteps.startMs(service.step + 1));

  family('info', 'Always 1', ['fleet', 'version']).set({ fleet, version }, 1);
  gauge('released', 'Whether the operator has released the fleet', released);
  gauge('release_confirmed_homes', 'Homes that have confirmed the release', release?.confirmedHomes);
  gauge(
    'release_unconfirmed_homes',
    'Homes that may still be controlled despite the release',
    release?.unconfirmedHomes,
  );
  gauge(
    'release_plans_end_timestamp_seconds',
    'When the last plan of those homes runs out',
    release?.plansEnd ? Date.parse(release.plansEnd) / 1000 : null,
  );
  gauge('standing_by', 'Whether the gateways follow another coordinator', standingBy);
  gauge('partners', 'Other coordinators of the pair that are heard', service.standby?.status.partners.length);
  gauge('homes', 'Homes counted in the latest plan', plan?.homes);
  gauge('kappa', 'Kappa of the latest plan: 1 only flattens demand, 0 only keeps to the tube', plan?.kappa);
  gauge('plan_timestamp_seconds', 'When the latest plan begins', plan && Date.parse(plan.time) / 1000);
  gauge('plan_rounds', 'Rounds that the latest plan took', plan?.rounds);
  gauge('plan_cost', 'Cost of the latest plan, in kW squared', plan?.cost);
  gauge(
    'plan_gap',
    'Optimality gap: the most by which the plan cost can exceed the optimum',
    plan?.gapError ? null : plan?.gap,
  );
  gauge('plan_violation', 'Squared distance of the latest plan from the tube', plan?.h);
  gauge('planned_kw', 'Planned demand per home in this step', now?.plannedKw);
  gauge('reference_kw', 'Flat target for demand per home in this step', now?.referenceKw);
  gauge('lower_kw', "This step's lower bound per home", now?.lowerKw);
  gauge('upper_kw', "This step's upper bound per home", now?.upperKw);
  const recent = measured && Date.parse(measured.time) >= timeSteps.startMs(service.step - 2) ? measured : undefined;
  gauge('measured_kw', 'Demand per home in the last measured step', recent?.measuredKw);
  gauge('measured_homes', 'Homes that measured_kw and baseline_kw cover', recent?.measuredHomes);
  gauge('baseline_kw', 'Demand per home in the last measured step, had the batteries been idle', recent?.baselineKw);
  gauge('live_kw', 'Demand per home at the last reading', live?.demandKw);
  gauge('live_mean_kw', 'Demand per home since this step began', live?.meanKw);
  gauge('live_target_kw', 'The mean per home that the correction within the step aims at', live?.targetKw);
  gauge('reporting_homes', 'Homes that report within the step', live?.reportingHomes);
  gauge('correcting_homes', 'Homes whose battery follows the correction within the step', live?.correctingHomes);
  const { time, coveredHomes, totals } = flexibilityOf(service);
  gauge('flexibility_homes', 'Homes that flexibility_kw and flexibility_kwh cover', time ? coveredHomes : null);
  if (totals) {
    const held = family('flexibility_kw', 'Total power that the batteries could keep up', ['direction', 'hours']);
    const energy = family('flexibility_kwh', 'Total energy that the batteries could give or take', ['direction']);
    for (const direction of ['give', 'take'] as const) {
      for (const each of totals.held) held.set({ direction, hours: each.hours }, each[`${direction}Kw`]);
      energy.set({ direction }, totals[`${direction}Kwh`]);
    }
  }
  const firm = recordedBounds(service.policy.firm.resolve(service.step, 1, service.homes)[0]);
  gauge('firm_lower_kw', "The fleet's firm lower limit in force, per home", firm.lowerKw);
  gauge('firm_upper_kw', "The fleet's firm upper limit in force, per home", firm.upperKw);
  const feeders = feederStatesOf(service);
  for (const [name, help] of feeders.length > 0 ? Object.entries(FEEDER_GAUGES) : []) {
    const byFeeder = family(`feeder_${name}`, help, ['feeder']);
    for (const feeder of feeders) {
      const value = valuesOf(feeder)[name as keyof typeof FEEDER_GAUGES];
      if (value !== null && value !== undefined) byFeeder.set({ feeder: feeder.name }, value);
    }
  }
  const weatherMs = service.forecast.weather?.issuedAtMs;
  gauge(
    'weather_timestamp_seconds',
    'When the latest sound weather forecast was issued',
    weatherMs && weatherMs / 1000,
  );
  gauge('disk_free_bytes', 'Free space on the disk that holds stateDir', service.store.freeBytes);
  new Counter({ name: full('plans_total'), help: 'Plans committed', registers }).inc(service.plans);
  new Counter({ name: full('surveys_total'), help: 'Frontier surveys started', registers }).inc(
    service.frontierCache.count,
  );

  const byState = family('gateways', 'Gateways in each state', ['state']);
  for (const [state, count] of commonestOf(Object.entries(gateways.byState))) byState.set({ state }, count);
  const byVersion = family('gateway_versions', 'Gateways that run each version', ['version']);
  for (const [version, count] of Object.entries(gateways.byVersion)) byVersion.set({ version }, count);
  gauge('gateways_old', 'Gateways whose state may be out of date', gateways.old);
  const expiry = family(
    'certificate_expiry_timestamp_seconds',
    'When the first certificate of each kind of holder expires',
    ['holder'],
  );
  const latestFirst = service.certificateEnds().sort((a, b) => b.expiresMs - a.expiresMs);
  for (const { holder, expiresMs } of latestFirst) expiry.set({ holder }, expiresMs / 1000);
  const alarmGauge = family('alarm', 'Whether an alarm is active', ['name', 'severity']);
  for (const [name, [severity]] of Object.entries(ALARMS)) {
    alarmGauge.set({ name, severity }, Number(alarms.some((alarm) => alarm.name === name)));
  }

  if (!processMetrics) {
    processMetrics = new Registry();
    collectDefaultMetrics({ register: processMetrics });
  }
  // The library names three gauges *_total, which only a counter may be called. Untyped, they can keep their names.
  const ofProcess = (await processMetrics.metrics()).replace(/^(# TYPE \w+_total) gauge$/gm, '$1 untyped');
  return `${await registers[0].metrics()}\n${ofProcess}`;
}

function valuesOf(feeder: Feeder): Record<keyof typeof FEEDER_GAUGES, number | null | undefined> {
  return {
    homes: feeder.homes,
    live_kw: feeder.liveKw,
    planned_kw: feeder.plannedKw,
    measured_kw: feeder.measuredKw,
    lower_kw: feeder.lowerKw,
    upper_kw: feeder.upperKw,
    margin_kw: feeder.now?.marginKw,
    plan_margin_kw: feeder.ahead?.marginKw,
    meter_measuring: feeder.meter && feeder.homes !== null ? Number(feeder.meter.state === 'measuring') : null,
    unseen_ids: feeder.unseen,
  };
}
