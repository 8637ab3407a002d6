import type { Alarm, AlarmHistory, Status } from '../operator/documents.ts';
import { change } from './client.ts';
import { byId, fill, html, onKeyed } from './dom.ts';
import { dateOf, withDates } from './format.ts';

export const PAST_ALARM_ROWS = 30;

export function wireAlarms(): void {
  onKeyed('alarms', 'click', (id) =>
    change({ method: 'PUT', path: `alarms/${id}/acknowledgement`, done: 'The alarm is acknowledged.' }),
  );
}

export function showAlarms({ alarms, standby }: Status): void {
  const items = alarms.map(({ id, severity, message, since, acknowledged }) =>
    html(
      'li',
      { class: severity },
      html('p', {}, withDates(message)),
      html('small', {}, `${severity}, since ${dateOf(since)}`, seenBy(acknowledged)),
      !acknowledged && html('button', { type: 'button', class: 'quiet', 'data-key': id }, 'Acknowledge'),
    ),
  );
  const none =
    standby?.leads === false ? 'None about this machine. The leader has those about the fleet.' : 'No alarms.';
  fill('alarms', ...items, items.length === 0 && html('li', { class: 'clear' }, html('p', {}, none)));
}

export function showPastAlarms({ alarms }: AlarmHistory, present: readonly Alarm[]): void {
  const items = alarms
    .filter(({ id }) => !present.some((alarm) => alarm.id === id))
    .map(({ severity, message, since, until, acknowledged }) => {
      const span = until ? `${dateOf(since)} to ${dateOf(until)}` : `from ${dateOf(since)}, and now clearing`;
      return html(
        'li',
        {},
        html('p', {}, withDates(message)),
        html('small', {}, `${severity}, ${span}`, seenBy(acknowledged)),
      );
    });
  byId('past-alarms-box').hidden = items.length === 0;
  fill('past-alarms', ...items);
}

function seenBy(acknowledged: Alarm['acknowledged']): string | null {
  return acknowledged && `; acknowledged by ${acknowledged.actor} at ${dateOf(acknowledged.time)}`;
}
