import type { Status } from '../operator/documents.ts';
import type { Flexibility } from '../operator/history-documents.ts';
import { byId, fill, html } from './dom.ts';
import { clockOf, numberOf, plural } from './format.ts';

/** What the batteries could give or take, always in total for the fleet. */
export function showFlexibility({ time, homes, coveredHomes, totals }: Flexibility, status: Status): void {
  const covered = `${numberOf(coveredHomes, 0)} of ${plural(homes, 'home')}`;
  byId('flexibility').hidden = !totals;
  fill('flexibility-time', totals && time && `of the whole fleet, as of ${clockOf(time)}`);
  if (!totals) {
    const tooFew = `It is known of ${covered}. A sum of fewer than three is not shown, since it would tell their charge.`;
    const cause = coveredHomes > 0 ? tooFew : 'No steered battery has told it. Gateways of version 0.1.0 do not.';
    const noPlan = status.standingBy ? 'The coordinator that leads has it.' : 'It comes with the next plan.';
    fill('flexibility-note', status.released ? 'None during a release.' : time ? cause : noPlan);
    return;
  }
  const { held, giveKwh, takeKwh } = totals;
  const cell = (value: number, unit: string): HTMLElement =>
    html('td', {}, numberOf(value), ' ', html('small', {}, unit));
  const row = (label: string, ...cells: HTMLElement[]): HTMLElement =>
    html('tr', {}, html('th', { scope: 'row' }, label), ...cells);
  const rows = held.map(({ hours, giveKw, takeKw, plannedKw: kw }) => {
    const planned = html('small', {}, `${kw < 0 ? 'gives' : 'takes'} ${numberOf(Math.abs(kw))}`);
    return row(`For ${hours} h`, cell(giveKw, 'kW'), cell(takeKw, 'kW'), html('td', {}, planned));
  });
  const titles = ['Can give', 'Can take', 'The plan'].map((title) => html('th', { scope: 'col' }, title));
  fill(
    'flexibility',
    html('thead', {}, html('tr', {}, html('td'), ...titles)),
    html('tbody', {}, ...rows, row('In all', cell(giveKwh, 'kWh'), cell(takeKwh, 'kWh'), html('td'))),
  );
  fill(
    'flexibility-note',
    `From ${covered}, as their gateways expect it. It is counted from idle batteries, so it includes what the plan already uses. A firm limit may allow less.`,
  );
}
