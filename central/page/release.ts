import type { Release, Status } from '../operator/documents.ts';
import { byId, fill, html } from './dom.ts';
import { momentOf, numberOf, plural } from './format.ts';

const GATEWAYS_SHOWN = 6;

export function releaseHeadlineOf({ confirmedHomes, unconfirmedHomes, unconfirmed }: Release): string {
  if (unconfirmed.length > 0) return `Released, but ${plural(unconfirmedHomes, 'home')} may still be controlled`;
  return confirmedHomes > 0
    ? 'The fleet’s batteries are not being controlled'
    : 'Released, but no gateway has reported';
}

/** The banner of a released fleet. It says that no battery is controlled only once every home has confirmed it. */
export function showRelease({ release, time }: Status): void {
  byId('released').hidden = !release;
  if (!release) return;
  const { confirmedHomes, unconfirmedHomes, unconfirmed, plansEnd } = release;
  const isOpen = unconfirmed.length > 0;
  const count = `${numberOf(confirmedHomes, 0)} of ${plural(confirmedHomes + unconfirmedHomes, 'home')} confirmed it`;
  let words = `${count}. Their batteries are under their inverters’ own control until you resume.`;
  if (isOpen) words = `${count}. ${outlookOf(plansEnd, time)}`;
  else if (confirmedHomes === 0) words = 'Each gateway is told so when it connects.';

  const shown = unconfirmed.slice(0, GATEWAYS_SHOWN);
  const items = shown.map(({ id, homes, gateways, plansEnd: end }) => {
    const names = `${gateways.slice(0, 3).join(', ')}${homes > Math.min(gateways.length, 3) ? ', …' : ''}`;
    const shard =
      gateways.length > 0 ? ` (${plural(homes, 'home')}: ${names})` : homes > 1 && ` (${plural(homes, 'home')})`;
    const plan = end ? `plan ${end > time ? 'runs' : 'ran'} out by ${momentOf(end)}` : 'end of plan not known';
    return html('li', {}, html('b', {}, id), shard, `: ${plan}`);
  });
  const otherHomes = unconfirmedHomes - shown.reduce((sum, { homes }) => sum + homes, 0);
  const others = otherHomes >= 1 && html('li', {}, `and ${plural(otherHomes, 'more home')}`);
  byId('released').classList.toggle('critical', isOpen);
  fill(
    'release-words',
    html('p', {}, html('b', {}, isOpen ? 'The release is not complete.' : 'The fleet is released.'), ` ${words}`),
    isOpen && html('ul', { 'aria-label': 'Not confirmed' }, ...items, others),
  );
}

function outlookOf(plansEnd: string | null, now: string): string {
  if (plansEnd === null) return 'The others may follow their last plan until it runs out.';
  if (plansEnd > now) return `The others may follow their last plan until ${momentOf(plansEnd)}.`;
  return 'The others’ plans have run out, but they have not said that their batteries are released.';
}
