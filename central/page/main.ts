import type { Audit, Frontier, Status, Timeline, Tube } from '../operator/documents.ts';
import { DemandChart } from './chart.ts';
import {
  change,
  changes,
  download,
  hasToken,
  heldToken,
  Refusal,
  read,
  setToken,
  signIn,
  takeTokenFromAddress,
} from './client.ts';
import { byId, fill, html } from './dom.ts';
import { EditForm } from './edit-form.ts';
import { clockOf, dateOf, useZone, weekdayOf, zone } from './format.ts';
import { FrontierPanel } from './frontier.ts';
import { GatewayTable } from './gateways.ts';
import { showRelease } from './release.ts';
import { type Scale, showAudit, showSummary } from './summary.ts';
import { TubePanel } from './tube.ts';

const POLL_MS = 1000;
/** A full reload catches what the status revision misses, such as a new OpenADR event or a gateway's reason. */
const RELOAD_MS = 15_000;
const AUDIT_ROWS = 5;

const LINK_WORDS = { live: 'Live', offline: 'Offline', locked: 'Signed out' };

const tubePanel = new TubePanel(() => choiceIn('scale') === 'fleet');
const editForm = new EditForm(setUnit);
const chart = new DemandChart((fromMs, untilMs) => editForm.pickTimes(fromMs, untilMs));
const frontierPanel = new FrontierPanel();
const gatewayTable = new GatewayTable();

let status: Status | undefined;
let frontier: Frontier | undefined;
let details: { key: string; atMs: number; timeline: Timeline; tube: Tube } | undefined;
let wake = (): void => {};
let isWanted = false;

function choiceIn(id: string): string {
  return byId(id).querySelector<HTMLInputElement>(':checked')?.value ?? '';
}

/** Per home or for the fleet: the chart, the figures and the edit form share one unit. */
function setUnit(per: string): void {
  for (const choice of byId('scale').querySelectorAll('input')) choice.checked = choice.value === per;
  editForm.setUnit(per);
  show();
}

async function load(): Promise<void> {
  const latest = await read<Status>('status');
  useZone(latest.timezone);
  const key = JSON.stringify([latest.revision, latest.gateways, choiceIn('range')]);
  if (details?.key !== key || performance.now() - details.atMs > RELOAD_MS) {
    const [timeline, tube, audit] = await Promise.all([
      read<Timeline>('timeline', { pastHours: choiceIn('range') }),
      read<Tube>('tube'),
      read<Audit>('audit', { limit: AUDIT_ROWS }),
      gatewayTable.refresh(),
    ]);
    details = { key, atMs: performance.now(), timeline, tube };
    showAudit(audit);
  }
  if (!frontier?.survey || frontier.survey.outdated || performance.now() - details.atMs < POLL_MS) {
    frontier = await read<Frontier>('frontier', { waitSeconds: 0.3 });
  }
  status = latest;
}

function show(): void {
  if (!status || !details) return;
  const { fleet, simulation, time, caller, alarms, version } = status;
  const { steps } = details.timeline;
  const isFleet = choiceIn('scale') === 'fleet';
  const scale: Scale = (homes) => (isFleet ? (homes ?? 1) : 1);
  document.title = `${alarms.length > 0 ? `(${alarms.length}) ` : ''}${fleet} · Evenkeel`;
  fill('fleet', html('span', { title: fleet }, fleet), simulation && html('span', { class: 'tag' }, 'simulation'));
  fill('clock', `${weekdayOf(time)} ${dateOf(time)}`);
  fill('account', caller ? 'Sign out' : 'Sign in');
  byId('account').title = caller ? `Signed in as ${caller.name}${caller.readOnly ? ', read-only' : ''}` : '';
  fill('unit', isFleet ? 'kW for the fleet' : 'kW per home');
  fill('about', `Evenkeel ${version}. Times are in ${zone().replace(/^(?=[+-])/, 'UTC')}.`);
  showRelease(status);
  showSummary(status, frontier, steps, scale);
  chart.show(steps, status, scale);
  frontierPanel.show(status, frontier);
  tubePanel.show(details.tube, steps, status, scale);
}

function showLink(state: keyof typeof LINK_WORDS): void {
  document.body.dataset.state = state;
  document.body.classList.toggle('blank', !status);
  fill('link', LINK_WORDS[state]);
  byId('locked').hidden = state !== 'locked';
  byId('content').hidden = state === 'locked';
  byId('offline').hidden = state !== 'offline';
  // The release button stays enabled while offline: on a poor link the request may still get through.
  byId<HTMLButtonElement>('release').disabled = state === 'locked' || (state === 'live' && status?.released === true);
  if (state === 'locked') {
    byId('released').hidden = true;
    fill('account', 'Sign in');
  }
  const shown = status ? `What you see is from ${clockOf(status.time)}. ` : '';
  const fallback =
    'If it is down, gateways follow their last plan for a while, then release their batteries. Trying again.';
  fill('offline', html('p', {}, html('b', {}, 'The coordinator does not answer.'), ` ${shown}${fallback}`));
}

async function poll(): Promise<void> {
  const token = heldToken();
  try {
    await load();
  } catch (error) {
    details = undefined;
    if (!(error instanceof Refusal && error.status === 401)) return showLink('offline');
    // A refusal from before signing in says nothing about the new token.
    if (token !== heldToken()) return;
    // Drop a revoked token and retry, since reading may not need one.
    return hasToken() ? setToken(undefined) : showLink('locked');
  }
  showLink('live');
  show();
}

async function run(): Promise<never> {
  for (;;) {
    isWanted = false;
    // A hidden tab does not poll, because polling starts a survey of the gateways at every step.
    if (!document.hidden) await poll().catch(reportError);
    await new Promise<void>((resolve) => {
      wake = resolve;
      setTimeout(resolve, isWanted ? 0 : POLL_MS);
    });
  }
}

function pollNow(): void {
  isWanted = true;
  wake();
}

function setReleased(released: boolean): Promise<boolean> {
  const done = released ? 'The release has been sent. Gateways now confirm it.' : 'Control resumes with the next plan.';
  return change({ method: 'PUT', path: 'release', body: { released }, done });
}

const confirmation = byId<HTMLDialogElement>('confirm');
byId('release').onclick = (): void => {
  confirmation.returnValue = '';
  confirmation.showModal();
};
confirmation.onclose = (): unknown => confirmation.returnValue === 'release' && setReleased(true);
byId('resume').onclick = (): unknown => setReleased(false);
byId('account').onclick = (): unknown => (hasToken() ? setToken(undefined) : signIn());
byId('unlock').onclick = signIn;
byId('export').onclick = (): unknown => download('history.csv', `${status?.fleet}-history.csv`);
byId('backup').onclick = async (): Promise<unknown> =>
  (hasToken() || (await signIn())) && download('backup', `${status?.fleet}-coordinator.db`);
byId('scale').onchange = (): void => setUnit(choiceIn('scale'));
byId('range').onchange = pollNow;
changes.addEventListener('change', pollNow);
document.addEventListener('visibilitychange', pollNow);
addEventListener('hashchange', takeTokenFromAddress);
takeTokenFromAddress();
void run();
