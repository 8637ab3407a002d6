import type { Gateway, Gateways, Status } from '../operator/documents.ts';
import { read } from './client.ts';
import { byId, explain, fill, html, onKeyed } from './dom.ts';
import { momentOf, numberOf, plural } from './format.ts';
import { type PageQuery, Pager } from './pager.ts';
import { addressOfGateway } from './scope.ts';

const PAGE_ROWS = 12;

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

/** The list of gateways, and the versions that they run. Choosing a version narrows the list to it. */
export class GatewayTable {
  private version: string | undefined;
  private byVersion: Status['gateways']['byVersion'] = {};
  private readonly pager = new Pager<Gateways>(
    '',
    PAGE_ROWS,
    (query) => read<Gateways>('gateways', { ...query, ...(this.version && { version: this.version }) }),
    show,
  );

  constructor() {
    onKeyed('versions', 'click', (version) => {
      this.version = version === this.version ? undefined : version;
      this.showVersions(this.byVersion);
      this.pager.goTo(0);
    });
  }

  refresh(): Promise<void> {
    return this.pager.refresh();
  }

  showVersions(byVersion: Status['gateways']['byVersion']): void {
    this.byVersion = byVersion;
    if (this.version && !Object.hasOwn(byVersion, this.version)) {
      this.version = undefined;
      this.pager.goTo(0);
    }
    const buttons = Object.entries(byVersion).map(([version, count]) =>
      html(
        'button',
        {
          type: 'button',
          'data-key': version,
          'aria-pressed': String(version === this.version),
          ...(version === 'other' && { disabled: '' }),
        },
        html('bdi', {}, version),
        html('small', {}, ` on ${numberOf(count, 0)}`),
      ),
    );
    byId('versions').hidden = buttons.length === 0;
    fill('versions', html('small', {}, 'Versions'), ...buttons);
  }
}

export function stateTagOf({ state, old }: Gateway): HTMLElement {
  const tone = TONES.get(state) ?? '';
  const isOld = old && state !== 'gone' && state !== 'excluded';
  return html('span', { class: `tag ${isOld && tone === 'good' ? '' : tone}` }, isOld ? `${state} (old)` : state);
}

function show({ matches, gateways }: Gateways, { search }: PageQuery): void {
  byId('gateways').hidden = matches === 0;
  fill('gateway-rows', ...gateways.map(rowOf));
  if (matches > 0) explain('gateways-empty');
  else if (search)
    explain('gateways-empty', 'No gateway matches', 'The search covers name, state, reason and version.');
  else
    explain('gateways-empty', 'No gateways yet', 'Start one with “evenkeel gateway”. It shows here when it connects.');
}

function rowOf(gateway: Gateway): HTMLElement {
  const { id, state, reason, version, homes, trackingErrorKw, old, lastHeard, hold } = gateway;
  const age = lastHeard ? `Last heard ${momentOf(lastHeard)}` : 'Not heard since the coordinator started';
  const sign = trackingErrorKw !== null && trackingErrorKw >= 0.005 ? '+' : '';
  return html(
    'tr',
    {},
    html(
      'td',
      {},
      html('a', { href: addressOfGateway(id) }, id),
      homes > 1 && html('small', {}, ` ${plural(homes, 'home')}`),
    ),
    html('td', {}, stateTagOf(gateway), hold && hold.kind !== state && html('span', { class: 'tag' }, hold.kind)),
    html('td', {}, reason, (old || state === 'gone') && html('small', { class: 'age' }, age)),
    html('td', {}, version ?? '–'),
    html('td', {}, trackingErrorKw === null ? '–' : `${sign}${numberOf(trackingErrorKw)} kW`),
  );
}
