import type { Audit } from '../operator/documents.ts';
import { fill, html } from './dom.ts';
import { dateOf, withDates } from './format.ts';

export const AUDIT_ROWS = 5;

const ACTIONS: Record<string, string> = {
  'set-preference': 'Set the trade-off',
  'reset-preference': 'Reset the trade-off',
  release: 'Released the fleet',
  resume: 'Resumed control',
  'release-home': 'Released a home',
  'exclude-home': 'Excluded a home',
  'resume-home': 'Resumed a home',
  'forget-home': 'Forgot a gateway',
  'add-edit': 'Set bounds',
  'replace-edits': 'Replaced the edits',
  'remove-edit': 'Removed an edit',
  acknowledge: 'Acknowledged an alarm',
  overwrite: 'Lost a change',
  'test-webhook': 'Tested the webhook',
  upload: 'Uploaded bounds',
  'remove-upload': 'Removed the upload',
  'set-feeder': 'Set a feeder',
  'remove-feeder': 'Removed a feeder',
  'set-feeders': 'Replaced the feeders',
  'reset-feeders': 'Reset the feeders',
};

export function showAudit({ entries }: Audit): void {
  const items = entries.map(({ time, actor, action, detail }) =>
    html(
      'li',
      {},
      html('p', {}, html('b', {}, ACTIONS[action] ?? action), `: ${withDates(detail)}`),
      html('small', {}, `${actor}, ${dateOf(time)}`),
    ),
  );
  fill('audit', ...items, items.length === 0 && html('li', {}, html('small', {}, 'Nobody has changed anything yet.')));
}
