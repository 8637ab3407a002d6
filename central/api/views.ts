import { isDeepStrictEqual } from 'node:util';
import { roundTo } from '../../shared/numbers.ts';
import { isoOf } from '../../shared/time/instant.ts';
import { VERSION } from '../../shared/version.ts';
import type { Frontier, Health, Preview, Release, Status, Step, Tube } from '../operator/documents.ts';
import { countByState, countByVersion, plansEndOf } from '../operator/gateways.ts';
import { recordedBounds } from '../operator/timeline.ts';
import type { TubeLedger } from '../operator/tube-ledger.ts';
import type { CoordinatorService } from '../service.ts';
import type { StepRow } from '../store/step-row.ts';
import type { StepBounds } from '../tube/resolve.ts';
import type { Review } from '../tube/review.ts';
import type { Token } from './access.ts';

/** Alarms during which the batteries get no plans. */
const FAILING = ['broker', 'no-plan'];
const UNCONFIRMED_IN_STATUS = 20;

export function stepOf({ timeMs, ...row }: StepRow): Step {
  const fields = Object.entries(row).map(([key, value]) => [
    key,
    typeof value === 'number' ? roundTo(value, 6) : value,
  ]);
  return { time: isoOf(timeMs), ...Object.fromEntries(fields) };
}

export function statusOf(service: CoordinatorService, token: Token | undefined): Status {
  const { config, settings, policy, timeline, step } = service;
  const { fleet, stepMinutes, horizon, timezone = null } = config;
  const { timeSteps, rounds } = settings;
  const { preference } = policy;
  const { plan, measured } = timeline;
  const nowMs = service.parts.clock.nowMs();
  const leadMs = rounds.leadSeconds * 1000;
  const gateways = service.gateways.list();
  return {
    fleet,
    version: VERSION,
    simulation: service.parts.isSimulation ?? false,
    time: isoOf(nowMs),
    timezone,
    stepMinutes,
    horizon,
    revision: [Math.floor(performance.timeOrigin), step, service.plans, policy.revision].join('-'),
    caller: token ? { name: token.name, readOnly: token.readOnly } : null,
    released: policy.released,
    release: releaseOf(service, UNCONFIRMED_IN_STATUS),
    standingBy: service.coordinator.isStandingBy,
    standby: service.standby?.status ?? null,
    preference: {
      ...(typeof preference === 'number' ? { kappa: preference, maxViolation: null } : { kappa: null, ...preference }),
      source: policy.isChosen ? 'operator' : 'config',
    },
    nextPlanTime: isoOf(timeSteps.startMs(timeSteps.stepAt(nowMs + leadMs) + 1) - leadMs),
    plan: plan
      ? {
          time: isoOf(timeSteps.startMs(plan.step)),
          homes: plan.homes,
          kappa: plan.kappa,
          rounds: plan.rounds,
          g: plan.g,
          h: plan.h,
          cost: plan.cost,
          gap: plan.gap,
          gapError: plan.gapError ?? null,
        }
      : null,
    measured: measured ? stepOf(measured) : null,
    live: liveOf(service),
    feeders: policy.feeders.byName.size,
    gateways: {
      total: gateways.length,
      byState: countByState(gateways),
      byVersion: countByVersion(gateways),
      old: gateways.filter(({ old, state }) => old && state !== 'gone' && state !== 'excluded').length,
    },
    alarms: service.alarms(gateways),
  };
}

export function liveOf({
  coordinator: {
    corrector: { live },
  },
}: CoordinatorService): Status['live'] {
  if (!live) return null;
  const { timeMs, homes, reportingHomes, correctingHomes } = live;
  const [demandKw, meanKw, plannedKw, targetKw] = [live.demandKw, live.meanKw, live.plannedKw, live.targetKw].map(
    (kw) => roundTo(kw, 3),
  );
  return { time: isoOf(timeMs), demandKw, meanKw, plannedKw, targetKw, homes, reportingHomes, correctingHomes };
}

export function releaseOf(service: CoordinatorService, mostListed = Infinity): Release | null {
  const progress = service.gateways.releaseProgress();
  return (
    progress && { ...progress, plansEnd: plansEndOf(progress), unconfirmed: progress.unconfirmed.slice(0, mostListed) }
  );
}

export function frontierOf({ frontierCache, policy, settings, config, step }: CoordinatorService): Frontier {
  const { latest, isBusy } = frontierCache;
  const state = { surveying: isBusy, enabled: config.surveyEverySteps > 0 };
  if (!latest) return { ...state, survey: null };
  const { complete, rounds, room, kneeKappa } = latest;
  const points = latest.points.map(({ kappa, g, h, gap, peakKw, tradeOffBound }) => {
    return { kappa, g, h, gap, peakKw, tradeOffBound };
  });
  const outdated = latest.step <= step || latest.tubeRevision !== policy.tubeRevision;
  const time = isoOf(settings.timeSteps.startMs(latest.step));
  return { ...state, survey: { time, outdated, complete, rounds, room, kneeKappa, points } };
}

export function tubeOf({ edits, upload }: TubeLedger): Tube {
  return {
    edits: edits.map(({ id, fromMs, untilMs, lowerKw = null, upperKw = null, per, by }) => {
      return { id, from: isoOf(fromMs), until: untilMs === null ? null : isoOf(untilMs), lowerKw, upperKw, per, by };
    }),
    upload: upload
      ? {
          name: upload.name,
          rows: upload.windows.length,
          from: isoOf(upload.windows[0].fromMs),
          until: isoOf(upload.windows.at(-1)?.untilMs ?? 0),
          per: upload.per,
          by: upload.by,
        }
      : null,
  };
}

export function boundsOf(bounds: StepBounds): Preview['periods'][0]['after'] {
  const { lowerKw, upperKw, ...sources } = recordedBounds(bounds);
  return { lowerKw: lowerKw && roundTo(lowerKw, 6), upperKw: upperKw && roundTo(upperKw, 6), ...sources };
}

export function previewOf(
  { settings }: CoordinatorService,
  homes: number | undefined,
  { steps, warnings }: Review,
): Preview {
  const periods: Preview['periods'] = [];
  for (const { step, ...bounds } of steps) {
    const [from, until] = [step, step + 1].map((edge) => isoOf(settings.timeSteps.startMs(edge)));
    const [before, after] = [bounds.before, bounds.after].map(boundsOf);
    const last = periods.at(-1);
    if (last && isDeepStrictEqual([last.before, last.after], [before, after])) last.until = until;
    else periods.push({ from, until, before, after });
  }
  return { homes: homes ?? null, periods, warnings };
}

export function healthOf(service: CoordinatorService): Health {
  const alarms = service.alarms();
  const names = alarms.map(({ name }) => name);
  if (names.some((name) => FAILING.includes(name))) return { status: 'failing', alarms: names };
  return { status: alarms.some(({ severity }) => severity === 'critical') ? 'degraded' : 'ok', alarms: names };
}
