import type { AlarmHistory, Audit, Frontier, Status, Step, Timeline } from '../operator/documents.ts';
import type { Flexibility } from '../operator/history-documents.ts';
import { PAST_ALARM_ROWS, showAlarms, showPastAlarms, wireAlarms } from './alarms.ts';
import { AUDIT_ROWS, showAudit } from './audit.ts';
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
import { DayView } from './day-view.ts';
import { type Demand, readDemand } from './demand.ts';
import { byId, confirmed, fill, html, toast } from './dom.ts';
import { EditForm } from './edit-form.ts';
import { FeederTable } from './feeders.ts';
import { showFlexibility } from './flexibility.ts';
import { clockOf, dateOf, sentence, useZone, weekdayOf, zone } from './format.ts';
import { FrontierPanel } from './frontier.ts';
import { GatewayView } from './gateway-view.ts';
import { GatewayTable } from './gateways.ts';
import { LivePanel } from './live.ts';
import { showRelease } from './release.ts';
import {
  addressOf,
  dayInAddress,
  FIRM_LIMIT,
  feederInAddress,
  gatewayInAddress,
  type Scope,
  scopeOfFeeder,
  TUBE,
} from './scope.ts';
import { openSettlement } from './settlement.ts';
import { describePair, showStandby } from './standby.ts';
import { type Scale, showSummary } from './summary.ts';
import { TubePanel } from './tube.ts';

const POLL_MS = 1000;
/** A full reload catches what the status revision misses, such as a new OpenADR event or a gateway's reason. */
const RELOAD_MS = 15_000;

const LINK_WORDS = { live: 'Live', offline: 'Offline', locked: 'Signed out' };

const tubePanel = new TubePanel(() => choiceIn('scale') === 'fleet');
const editForm = new EditForm(setUnit);
const chart = new DemandChart((fromMs, untilMs) => editForm.pickTimes(fromMs, untilMs));
const frontierPanel = new FrontierPanel();
const livePanel = new LivePanel();
const gateways = new GatewayTable();
const gatewayView = new GatewayView(() => go(addressOf(undefined)));
const dayView = new DayView(go);
const feederTable = new FeederTable(chooseFeeder);

let status: Status | undefined;
let frontier: Frontier | undefined;
let details: { key: string; atMs: number; demand: Demand; fleetSteps: Step[]; flexibility: Flexibility } | undefined;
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

function wantedScope(): Scope {
  const feeder = feederInAddress();
  if (feeder !== undefined) return scopeOfFeeder(feeder);
  return choiceIn('kind') === 'firm' ? FIRM_LIMIT : TUBE;
}

function chooseFeeder(name: string | undefined): void {
  if (name !== feederInAddress()) history.pushState(null, '', addressOf(name));
  byId('charts').scrollIntoView({ block: 'nearest' });
  pollNow();
}

/** Moves between the fleet's page and a gateway's with no reload, so that the list keeps its search. */
function go(address: string): void {
  history.pushState(null, '', address);
  pollNow();
}

function followLink(event: MouseEvent): void {
  const link = (event.target as Element).closest('a');
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  go(link.href);
}

/** A feeder may leave the list while it is shown. */
async function readWanted(latest: Status): Promise<Demand> {
  try {
    return await readDemand(wantedScope(), choiceIn('range'), latest);
  } catch (error) {
    if (!(error instanceof Refusal && error.status === 404 && feederInAddress())) throw error;
    toast(sentence(error.message), true);
    history.replaceState(null, '', addressOf(undefined));
    return readDemand(wantedScope(), choiceIn('range'), latest);
  }
}

/** The address may hold anything in place of a date. */
async function loadDay(latest: Status): Promise<void> {
  try {
    await dayView.load(latest);
  } catch (error) {
    if (!(error instanceof Refusal && error.status === 400 && dayInAddress())) throw error;
    toast('The address has no valid day or feeder, so this is the fleet today.', true);
    history.replaceState(null, '', addressOf(undefined, null));
    await dayView.load(latest);
  }
}

async function load(): Promise<void> {
  const latest = await read<Status>('status');
  useZone(latest.timezone);
  await gatewayView.load(gatewayInAddress());
  if (gatewayInAddress() === undefined) await loadDay(latest);
  // A gateway's page and a past day need none of the rest, and must not start surveys.
  if (gatewayInAddress() !== undefined || dayView.day) {
    status = latest;
    return;
  }
  const key = JSON.stringify([
    latest.revision,
    latest.gateways,
    latest.alarms,
    latest.live?.time,
    choiceIn('range'),
    wantedScope(),
  ]);
  if (details?.key !== key || performance.now() - details.atMs > RELOAD_MS) {
    const [demand, flexibility, audit, pastAlarms] = await Promise.all([
      readWanted(latest),
      read<Flexibility>('flexibility'),
      read<Audit>('audit', { limit: AUDIT_ROWS }),
      read<AlarmHistory>('alarms', { limit: PAST_ALARM_ROWS }),
      gateways.refresh(),
      feederTable.refresh(feederInAddress()),
    ]);
    const fleetSteps = demand.tube ?? (await read<Timeline>('timeline', { pastHours: 0 })).steps;
    details = { key, atMs: performance.now(), demand, fleetSteps, flexibility };
    showAudit(audit);
    showPastAlarms(pastAlarms, latest.alarms);
  }
  if (!frontier?.survey || frontier.survey.outdated || performance.now() - details.atMs < POLL_MS) {
    frontier = await read<Frontier>('frontier', { waitSeconds: 0.3 });
  }
  status = latest;
}

function show(): void {
  if (!status) return;
  const { fleet, simulation, time, caller, alarms, version, plan } = status;
  document.title = `${alarms.length > 0 ? `(${alarms.length}) ` : ''}${fleet} · Evenkeel`;
  fill('fleet', html('span', { title: fleet }, fleet), simulation && html('span', { class: 'tag' }, 'simulation'));
  fill('clock', `${weekdayOf(time)} ${dateOf(time)}`);
  fill('account', caller ? 'Sign out' : 'Sign in');
  byId('account').title = caller ? `Signed in as ${caller.name}${caller.readOnly ? ', read-only' : ''}` : '';
  showStandby(status);
  showRelease(status);
  gatewayView.show(status);
  if (gatewayInAddress() !== undefined) return;
  const { day } = dayView;
  const feeder = day ? dayView.feeder : details?.demand.scope.feeder;
  document.body.classList.toggle('of-day', day !== undefined);
  const isFleet = choiceIn('scale') === 'fleet';
  const scale: Scale = (homes) => (isFleet ? (homes ?? 1) : 1);
  const scaleOf = ({ homes, measuredHomes }: Step): number =>
    feeder === undefined ? scale(homes ?? measuredHomes ?? plan?.homes) : 1;
  document.body.classList.toggle('of-feeder', feeder !== undefined);
  fill('subject', ...(feeder === undefined ? ['Demand'] : ['Feeder ', html('bdi', {}, feeder)]));
  fill('unit', feeder === undefined ? (isFleet ? 'kW for the fleet' : 'kW per home') : 'kW in total');
  byId('feeder-history').hidden = status.feeders === 0;
  fill('about', `Evenkeel ${version}. Times are in ${zone().replace(/^(?=[+-])/, 'UTC')}.${describePair(status)}`);
  // Today's plan must not stand in for a past step's homes.
  if (day) chart.show(dayView.show(day, status, scaleOf), { ...status, plan: null }, scaleOf);
  if (day || !details) return;
  const { demand, fleetSteps, flexibility } = details;
  showFlexibility(flexibility, status);
  gateways.showVersions(status.gateways.byVersion);
  showAlarms(status);
  showSummary(status, frontier, fleetSteps, scale);
  chart.show(demand, status, scaleOf);
  livePanel.show(demand, status, scaleOf);
  frontierPanel.show(status, frontier);
  tubePanel.show(demand, status, scaleOf);
  editForm.setScope(demand.scope);
}

function showLink(state: keyof typeof LINK_WORDS): void {
  document.body.dataset.state = state;
  document.body.classList.toggle('blank', !status);
  fill('link', state === 'live' && dayView.day ? 'Now' : LINK_WORDS[state]);
  byId('locked').hidden = state !== 'locked';
  byId('content').hidden = state === 'locked';
  byId('offline').hidden = state !== 'offline';
  // The release button stays enabled while offline: on a poor link the request may still get through.
  byId<HTMLButtonElement>('release').disabled = state === 'locked' || (state === 'live' && status?.released === true);
  if (state === 'locked') {
    for (const id of ['standby', 'released']) byId(id).hidden = true;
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

byId('release').onclick = async (): Promise<unknown> => (await confirmed('confirm')) && setReleased(true);
byId('resume').onclick = (): unknown => setReleased(false);
byId('account').onclick = (): unknown => (hasToken() ? setToken(undefined) : signIn());
byId('unlock').onclick = signIn;
byId('export').onclick = (): unknown => download('history.csv', `${status?.fleet}-history.csv`);
byId('settle').onclick = (): unknown => status && openSettlement(status, dayView.day);
byId('backup').onclick = async (): Promise<unknown> =>
  (hasToken() || (await signIn())) && download('backup', `${status?.fleet}-coordinator.db`);
byId('scale').onchange = (): void => setUnit(choiceIn('scale'));
byId('range').onchange = pollNow;
byId('kind').onchange = pollNow;
byId('whole-fleet').onclick = (): void => chooseFeeder(undefined);
byId('feeder-history').onclick = (): unknown => download('feeder-history.csv', `${status?.fleet}-feeder-history.csv`);
for (const id of ['gateway-rows', 'gateway-back']) byId(id).addEventListener('click', followLink);
addEventListener('popstate', pollNow);
changes.addEventListener('change', pollNow);
document.addEventListener('visibilitychange', pollNow);
addEventListener('hashchange', takeTokenFromAddress);
wireAlarms();
takeTokenFromAddress();
void run();
