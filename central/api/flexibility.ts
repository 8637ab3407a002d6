import { roundTo } from '../../shared/numbers.ts';
import { holdTimesOf } from '../../shared/protocol/flexibility.ts';
import { isoOf } from '../../shared/time/instant.ts';
import { meanFlexibilityOf } from '../fleet/flexibility.ts';
import { isGone } from '../fleet/report-book.ts';
import { hasLetGo, type Member } from '../fleet/roster.ts';
import type { Flexibility } from '../operator/history-documents.ts';
import type { CoordinatorService } from '../service.ts';

/** A sum of fewer would tell too much of one home's charge. */
const LEAST_HOMES = 3;

/** Summed at each request, so that a home that is held or fails after its offer drops out at once. */
export function flexibilityOf(service: CoordinatorService): Flexibility {
  const { outcome, step, policy, settings, coordinator } = service;
  const { roster, book, notices, validator } = coordinator.pool;
  if (!outcome || outcome.step < step || outcome.step > step + 1 || coordinator.isStandingBy)
    return { time: null, homes: 0, coveredHomes: 0, totals: null };
  const canBeAsked = (member: Member): boolean => {
    const { id, offer } = member;
    const report = book.reports.get(id);
    const isAway = (report && isGone(report)) || validator.problemOf(id) !== undefined;
    return offer.step === outcome.step && offer.sizeKw > 0 && !(isAway || notices.holdOf(id) || hasLetGo(member));
  };
  const steered = policy.released ? [] : [...roster.members.values()].filter(canBeAsked);
  const mean = meanFlexibilityOf(steered.map(({ offer }) => offer));
  const coverage = {
    time: isoOf(settings.timeSteps.startMs(outcome.step)),
    homes: outcome.homes,
    coveredHomes: mean?.homes ?? 0,
  };
  if (!mean || mean.homes < LEAST_HOMES) return { ...coverage, totals: null };
  const totalOf = (perHome: number): number => roundTo(Math.max(perHome * mean.homes, 0), 2);
  const covered = steered.filter(({ offer }) => offer.flexibility);
  const held = holdTimesOf(settings.timeSteps.minutes, settings.horizon).map(({ hours, steps }, n) => ({
    hours,
    giveKw: totalOf(mean.giveKw[n]),
    takeKw: totalOf(mean.takeKw[n]),
    plannedKw: roundTo(plannedKwOf(covered, steps), 2),
  }));
  return { ...coverage, totals: { held, giveKwh: totalOf(mean.giveKwh), takeKwh: totalOf(mean.takeKwh) } };
}

/** The batteries' total power in the committed plan, as a mean over its first steps. */
function plannedKwOf(members: readonly Member[], steps: number): number {
  let sumKw = 0;
  for (const { offer, committedKw } of members) {
    const { homes, idleKw = offer.forecastKw } = offer;
    for (let n = 0; n < steps; n++) sumKw += homes * (committedKw[n] - idleKw[n]);
  }
  return sumKw / steps;
}
