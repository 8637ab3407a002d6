import { MS_PER_MINUTE } from '../../shared/time/steps.ts';
import type { Frontier, Status, Step } from '../operator/documents.ts';
import { byId, fill, html } from './dom.ts';
import { clockOf, coverageOf, dateOf, numberOf, plural, withDates } from './format.ts';
import { releaseHeadlineOf } from './release.ts';

/** Demand this close outside a bound, per home, is reported as at its edge. */
export const EDGE_KW = 0.05;

/** What a figure per home is multiplied by, for the scale that is chosen. */
export type Scale = (homes: number | null | undefined) => number;

export function showSummary(status: Status, frontier: Frontier | undefined, steps: Step[], scale: Scale): void {
  const { measured, plan, gateways, alarms } = status;
  fill('headline', headlineOf(status));
  const isCritical = alarms.some(({ severity }) => severity === 'critical');
  fill(
    'subline',
    alarms.length > 0 &&
      html(
        'a',
        { href: '#alarms-title', class: `tag ${isCritical ? 'critical' : 'warning'}` },
        plural(alarms.length, 'alarm'),
      ),
    // The release has a banner of its own.
    isCritical && alarms[0].name !== 'release-unconfirmed'
      ? withDates(alarms[0].message)
      : `${plan ? `${plural(plan.homes, 'home')}. The next` : 'The first'} plan is made at ${clockOf(status.nextPlanTime)}.`,
  );

  const kw = (value: number, homes: number | null | undefined): string => numberOf(value * scale(homes));
  if (measured && measured.measuredKw !== null) {
    const homes = measured.homes ?? plan?.homes;
    const { share, text } = coverageOf(measured, plan);
    const source = `${share < 1 && scale(homes) > 1 ? 'Scaled up from' : 'From'} ${text}`;
    const idle = `${kw(measured.baselineKw ?? 0, homes)} without batteries`;
    figure('demand', [kw(measured.measuredKw, homes), unit('kW')], `${source} at ${clockOf(measured.time)}; ${idle}`);
    byId('demand-note').classList.toggle('partial', share < 1);
  } else figure('demand', undefined, 'Nothing is measured yet');

  const survey = status.released ? undefined : frontier?.survey;
  if (survey) {
    const { lowestKw, highestKw } = survey.room;
    const planned = steps.find(({ time }) => time === survey.time)?.plannedKw ?? (lowestKw + highestKw) / 2;
    const [up, down] = [highestKw - planned, planned - lowestKw].map((room) => kw(Math.max(room, 0), plan?.homes));
    figure(
      'room',
      [html('span', {}, unit('↑'), up, unit('kW')), html('span', {}, unit('↓'), down, unit('kW'))],
      `How far demand could rise or fall from the plan at ${clockOf(survey.time)}`,
    );
  } else if (status.released) figure('room', undefined, 'None during a release');
  else figure('room', undefined, status.standingBy ? 'The coordinator that leads has it' : 'Not worked out yet');

  const states = Object.entries(gateways.byState).sort((a, b) => b[1] - a[1]);
  const byState = states.map(([state, count]) => `${numberOf(count, 0)} ${state}`).join(', ');
  const old = gateways.old > 0 ? `; ${numberOf(gateways.old, 0)} may be out of date` : '';
  figure('count', [numberOf(gateways.total, 0)], (byState || 'None has reported yet') + old);

  if (plan) {
    const gap = plan.gap < 0.001 ? '0.001' : numberOf(plan.gap, 3);
    const rounds = [String(plan.rounds), unit(plan.rounds === 1 ? 'round' : 'rounds')];
    const proof = plan.gapError ? 'not proven to be near' : `at most ${gap} above`;
    figure('rounds', rounds, `Cost ${numberOf(plan.cost)} kW², ${proof} the best possible`);
  } else figure('rounds', undefined, 'No plan yet');
}

export function unit(text: string): HTMLElement {
  return html('small', {}, text);
}

export function figure(id: string, value: (string | Node)[] | undefined, note: string): void {
  byId(id).classList.toggle('unknown', !value);
  fill(id, ...(value ?? ['–']));
  fill(`${id}-note`, note);
}

function headlineOf({ alarms, release, standingBy, plan, measured, gateways, time, stepMinutes }: Status): string {
  if (standingBy) return 'On standby: another coordinator runs this fleet';
  if (release) return releaseHeadlineOf(release);
  if (alarms.some(({ name }) => name === 'limit-passed')) return 'A firm limit has been passed';
  if (!plan) return gateways.total === 0 ? 'Waiting for gateways' : 'Waiting for the first plan';
  const isOld = (then: string, steps: number): boolean =>
    Date.parse(time) - Date.parse(then) >= steps * stepMinutes * MS_PER_MINUTE;
  if (isOld(plan.time, 1)) return `The last plan was for ${dateOf(plan.time)}`;
  if (!measured || measured.measuredKw === null || isOld(measured.time, 2))
    return 'The fleet has a plan, but no recent measurement';
  const { measuredKw, lowerKw, upperKw } = measured;
  if (lowerKw === null && upperKw === null) return 'The fleet is flattening its demand';
  const [aboveKw, belowKw] = [measuredKw - (upperKw ?? Infinity), (lowerKw ?? -Infinity) - measuredKw];
  const outsideKw = Math.max(aboveKw, belowKw);
  const { share, text } = coverageOf(measured, plan);
  const demand = share < 1 ? `Demand in ${text}` : 'Demand';
  if (outsideKw <= 0) return `${demand} is inside the tube`;
  if (outsideKw <= EDGE_KW) return `${demand} is at the edge of the tube`;
  return `${demand} is ${numberOf(outsideKw)} kW per home ${aboveKw > 0 ? 'above' : 'below'} the tube`;
}
