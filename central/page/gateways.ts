import type { Gateway, Gateways } from '../operator/documents.ts';
import { read } from './client.ts';
import { byId, explain, fill, html } from './dom.ts';
import { momentOf, numberOf, plural } from './format.ts';

const PAGE_ROWS = 12;
const TYPING_MS = 150;

const TONES = new Map([
  ['following', 'good'],
  ['coasting', 'warning'],
  ['gone', 'critical'],
  ['outage', 'warning'],
  ['silent', 'warning'],
  ['set-aside', 'critical'],
  ['fault', 'critical'],
  ['conflict', 'critical'],
]);

/** The coordinator searches, sorts and pages, so the size of the fleet makes no difference here. */
export class GatewayTable {
  private readonly search = byId<HTMLInputElement>('search');
  private readonly sort = byId<HTMLSelectElement>('sort');
  private offset = 0;
  private requests = 0;
  private typing: number | undefined;

  constructor() {
    const go = (offset: number): void => {
      this.offset = Math.max(0, offset);
      // Errors are ignored here: the page's offline banner reports a lost coordinator.
      this.refresh().catch(() => {});
    };
    this.search.oninput = (): void => {
      clearTimeout(this.typing);
      this.typing = setTimeout(() => go(0), TYPING_MS);
    };
    this.sort.onchange = (): void => go(0);
    byId('previous').onclick = (): void => go(this.offset - PAGE_ROWS);
    byId('next').onclick = (): void => go(this.offset + PAGE_ROWS);
  }

  async refresh(): Promise<void> {
    const request = ++this.requests;
    const { offset } = this;
    const search = this.search.value.trim();
    const query = { search, sort: this.sort.value, offset, limit: PAGE_ROWS };
    const { matches, gateways } = await read<Gateways>('gateways', query);
    if (request !== this.requests) return;
    if (offset > 0 && gateways.length === 0) {
      this.offset = 0;
      return this.refresh();
    }
    byId('gateways').hidden = matches === 0;
    fill('gateway-rows', ...gateways.map(rowOf));
    if (matches > 0) explain('gateways-empty');
    else if (search)
      explain('gateways-empty', 'No gateway matches', 'The search covers name, state, reason and version.');
    else
      explain(
        'gateways-empty',
        'No gateways yet',
        'Start one with “evenkeel gateway”. It shows here when it connects.',
      );
    byId('pager').hidden = matches <= PAGE_ROWS;
    fill('page', `${numberOf(offset + 1, 0)} to ${numberOf(offset + gateways.length, 0)} of ${numberOf(matches, 0)}`);
    byId<HTMLButtonElement>('previous').disabled = offset === 0;
    byId<HTMLButtonElement>('next').disabled = offset + PAGE_ROWS >= matches;
  }
}

function rowOf({ id, state, reason, version, homes, trackingErrorKw, old, lastHeard }: Gateway): HTMLElement {
  const tone = TONES.get(state) ?? '';
  const isOld = old && state !== 'gone';
  const age = lastHeard ? `Last heard ${momentOf(lastHeard)}` : 'Not heard since the coordinator started';
  const sign = trackingErrorKw !== null && trackingErrorKw >= 0.005 ? '+' : '';
  return html(
    'tr',
    {},
    html('td', {}, html('b', {}, id), homes > 1 && html('small', {}, ` ${plural(homes, 'home')}`)),
    html(
      'td',
      {},
      html('span', { class: `tag ${isOld && tone === 'good' ? '' : tone}` }, isOld ? `${state} (old)` : state),
    ),
    html('td', {}, reason, (old || state === 'gone') && html('small', { class: 'age' }, age)),
    html('td', {}, version ?? '–'),
    html('td', {}, trackingErrorKw === null ? '–' : `${sign}${numberOf(trackingErrorKw)} kW`),
  );
}
