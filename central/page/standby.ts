import type { Status } from '../operator/documents.ts';
import { byId, fill, html } from './dom.ts';

/** The banner of a coordinator that stands by. */
export function showStandby({ standby }: Status): void {
  byId('standby').hidden = !standby || standby.leads;
  if (!standby || standby.leads) return;
  const leader = standby.partners.find(({ leads }) => leads);
  const words = leader
    ? `Make changes on ${leader.name}, which leads and has the live readings and the fleet’s alarms. Release all works here too.`
    : 'It has not yet found out which coordinator leads.';
  fill('standby', html('p', {}, html('b', {}, `This coordinator, ${standby.name}, stands by.`), ` ${words}`));
}

/** For the foot of the leader's page. */
export function describePair({ standby }: Status): string {
  if (!standby?.leads) return '';
  const partners = standby.partners.map(({ name }) => name).join(' and ');
  return ` This coordinator, ${standby.name}, leads; ${partners || 'no other'} stands by.`;
}
