import { quote } from '../../shared/errors.ts';
import { plural, roundTo } from '../../shared/numbers.ts';
import { isoOf } from '../../shared/time/instant.ts';
import { SLACK_PER_HOME_KW } from '../alarms/limits.ts';
import type { ListedFeeder } from '../feeders/list.ts';
import type { Feeder, FeederQuery, Nearness } from '../operator/feeder-documents.ts';
import type { RegisteredFeeder } from '../operator/feeder-register.ts';
import { compareNames } from '../operator/gateways.ts';
import { keptWithinKw } from '../optimiser/firm-limits.ts';
import type { CoordinatorService } from '../service.ts';

const MOST_NAMED = 5;

/** Every feeder in force, and how near it is to a limit. */
export function feederStatesOf(service: CoordinatorService): Feeder[] {
  const { policy, firmTimeline, coordinator, step, outcome, settings } = service;
  const { live } = coordinator.corrector;
  const byName = <Row extends { name: string }>(rows: readonly Row[] = []): Map<string, Row> =>
    new Map(rows.map((row) => [row.name, row]));
  const [readings, present] = [byName(live?.feeders), byName(firmTimeline.limitsAt(step, service.homes))];
  const [running, measured] = [firmTimeline.at(step), firmTimeline.measuredBy(step)].map(byName);
  return [...policy.feeders.byName.values()].map((feeder): Feeder => {
    const { name, parent = null, meter: id } = feeder;
    const plan = firmTimeline.plans.get(name);
    const { lowerKw = null, upperKw = null } = present.get(name) ?? {};
    const [liveKw, plannedKw] = [readings.get(name)?.demandKw, running.get(name)?.plannedKw ?? undefined];
    const spanKw = Math.max(...(plan?.netKw.map(Math.abs) ?? []), 1);
    const nearnessOf = (timeMs: number, kw: number, lower: number, upper: number, slackKw: number): Nearness[] =>
      [lower, upper].flatMap((limitKw, isUpper) => {
        if (!Number.isFinite(limitKw)) return [];
        const marginKw = isUpper ? limitKw - kw : kw - limitKw;
        // A limit of zero has no share, so the feeder's own largest load is the yardstick.
        const usage = roundTo(1 - marginKw / (Math.abs(limitKw) || spanKw), 3);
        const side = isUpper ? ('import' as const) : ('export' as const);
        const powers = { demandKw: roundTo(kw, 3), limitKw, marginKw: roundTo(marginKw, 3) };
        return { time: isoOf(timeMs), side, ...powers, usage, beyond: marginKw < -slackKw };
      });
    const [nowMs, nowKw] = [live?.timeMs ?? settings.timeSteps.startMs(step), liveKw ?? plannedKw];
    const slackKw = keptWithinKw(plan?.homes ?? 0, SLACK_PER_HOME_KW);
    const now = nowKw === undefined ? [] : nearnessOf(nowMs, nowKw, lowerKw ?? -Infinity, upperKw ?? Infinity, slackKw);
    const ahead = plan?.demandKw.flatMap((kw, n) => {
      const at = (outcome?.step ?? 0) + n;
      const slackKw = plan.violationKw[n] === 0 ? Infinity : 0;
      return at < step ? [] : nearnessOf(settings.timeSteps.startMs(at), kw, plan.lowerKw[n], plan.upperKw[n], slackKw);
    });
    const unseen = service.gateways.unseenOf(feeder);
    return {
      name,
      parent,
      homes: plan?.homes ?? null,
      unseen: unseen.length,
      firstUnseen: unseen.slice(0, MOST_NAMED),
      meter: id === undefined ? null : plan?.meter?.id === id ? plan.meter : { id, state: 'unknown' },
      lowerKw,
      upperKw,
      liveKw: liveKw === undefined ? null : roundTo(liveKw, 3),
      plannedKw: plannedKw ?? null,
      measuredKw: measured.get(name)?.measuredKw ?? null,
      now: nearestOf(now),
      ahead: nearestOf(ahead ?? []),
    };
  });
}

function nearestOf(all: readonly Nearness[]): Nearness | null {
  return all.reduce<Nearness | null>((best, next) => (rankOf(next) > rankOf(best) ? next : best), null);
}

/** In whole percent, since many plans touch their limit, and the solver's last digits must not shuffle them. */
function rankOf(nearness: Nearness | null): number {
  if (!nearness) return -Number.MAX_VALUE;
  return nearness.beyond ? Math.max(100 * nearness.usage, 100.5) : Math.min(Math.round(100 * nearness.usage), 100);
}

const ORDERS: Record<FeederQuery['sort'], (a: Feeder, b: Feeder) => number> = {
  nearest: (a: Feeder, b: Feeder): number =>
    Math.max(rankOf(b.now), rankOf(b.ahead)) - Math.max(rankOf(a.now), rankOf(a.ahead)) || ORDERS.now(a, b),
  now: (a: Feeder, b: Feeder): number => rankOf(b.now) - rankOf(a.now),
  name: (): number => 0,
};

export function searchFeeders(
  feeders: readonly Feeder[],
  listed: ReadonlyMap<string, ListedFeeder>,
  { search = '', sort }: FeederQuery,
): Feeder[] {
  const words = search.toLowerCase().split(/\s+/).filter(Boolean);
  return feeders
    .filter(({ name, parent, meter }) => {
      if (words.length === 0) return true;
      const text = [name, parent, meter?.id, listed.get(name)?.gateways].join(' ').toLowerCase();
      return words.every((word) => text.includes(word));
    })
    .sort((a, b) => ORDERS[sort](a, b) || compareNames(a.name, b.name));
}

/** What the operator may not have meant by the list that is now in force. `only` is the one entry that was changed. */
export function warningsOfList(
  service: CoordinatorService,
  before: { readonly byName: ReadonlyMap<string, RegisteredFeeder>; readonly isConfigs: boolean },
  only: string | undefined,
): string[] {
  const { byName, stored } = service.policy.feeders;
  const changed = [...byName.values()].filter(({ name }) => (only ?? name) === name);
  const warning = (items: readonly string[], noun: string, text: string): string[] => {
    const shown = `${items.slice(0, MOST_NAMED).join(', ')}${items.length > MOST_NAMED ? ', …' : ''}`;
    return items.length === 0 ? [] : [`${plural(items.length, noun)} ${text}: ${shown}`];
  };
  const gone = [...before.byName.keys()].filter((name) => !byName.has(name) && name !== only);
  const wider = changed.filter(({ name, standing: { lowerKw = -Infinity, upperKw = Infinity } }) => {
    const old = before.byName.get(name)?.standing;
    return old && (lowerKw < (old.lowerKw ?? -Infinity) || upperKw > (old.upperKw ?? Infinity));
  });
  const [parents, meters] = (['parent', 'meter'] as const).map(
    (key) => new Set([...byName.values()].map((feeder) => feeder[key])),
  );
  const empty = changed.filter(({ name, gateways, meter }) => gateways.length === 0 && !meter && !parents.has(name));
  const unlisted = [...before.byName.values()].flatMap(({ meter }) => (!meter || meters.has(meter) ? [] : meter));
  const unseen = changed.flatMap((feeder) => service.gateways.unseenOf(feeder));
  const namesOf = (feeders: readonly ListedFeeder[]): string[] => feeders.map(({ name }) => quote(name));
  const isOverriding = stored && before.isConfigs && before.byName.size > 0;
  return [
    ...warning(unseen, 'id', 'that the coordinator has not seen'),
    ...warning(gone.map(quote), 'feeder', 'no longer in force'),
    ...warning(namesOf(wider), 'feeder', 'with a wider limit than before'),
    ...warning(namesOf(empty), 'feeder', 'with no homes'),
    ...warning(unlisted, 'head meter', 'no longer listed, whose load counts as a home until its gateway is stopped'),
    ...(isOverriding ? ["this list overrides the config's until it is reset"] : []),
  ];
}
