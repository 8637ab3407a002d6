import { MS_PER_MINUTE } from '../../shared/time/steps.ts';
import type { Status } from '../operator/documents.ts';
import type { GatewayPage } from '../operator/gateway-documents.ts';
import { change, Refusal, read } from './client.ts';
import { byId, confirmed, explain, fill, html, toast } from './dom.ts';
import { dateOf, fieldOf, numberOf, sentence } from './format.ts';
import { stateTagOf } from './gateways.ts';
import { BoundedPlot } from './plot.ts';
import { addressOf } from './scope.ts';

const WAIT_SECONDS = 2;
const LEAST_STEPS_SHOWN = 8;

const QUESTIONS = {
  released: {
    verb: 'Release',
    words: 'Its battery is left to its inverter at once. The home is still measured and counted.',
  },
  excluded: {
    verb: 'Exclude',
    words:
      'Its battery is left to its inverter at once. The home is no longer counted, in the fleet or on a feeder without a head meter.',
  },
};

/** One gateway's own page. */
export class GatewayView {
  private page: GatewayPage | undefined;
  private id: string | undefined;
  private problem = '';
  private readonly frame = new BoundedPlot('gateway-chart', [{ name: 'measured', width: 1.5, dash: [] }], {
    cursor: { show: false },
  });

  constructor(leave: () => void) {
    byId('gateway-release').onclick = (): unknown => this.hold('released');
    byId('gateway-exclude').onclick = (): unknown => this.hold('excluded');
    byId('gateway-resume').onclick = (): unknown =>
      change({ method: 'DELETE', path: `${this.path}/hold`, done: 'The home is steered from the next plan.' });
    byId('gateway-forget').onclick = async (): Promise<void> => {
      const { path } = this;
      if (!(await confirmed('confirm-forget'))) return;
      if (await change({ method: 'DELETE', path, done: 'The gateway is forgotten.' })) leave();
    };
    byId('gateway-ask').onclick = (): unknown => this.ask().catch(() => {});
  }

  /** The gateway itself is asked only when its page opens, so a page that is left open costs it no traffic. */
  async load(id: string | undefined): Promise<void> {
    const isNew = id !== this.id;
    this.id = id;
    if (isNew) this.page = undefined;
    if (id === undefined) return;
    try {
      this.page = await read<GatewayPage>(this.path, { waitSeconds: isNew ? WAIT_SECONDS / 4 : 0 });
    } catch (error) {
      if (!(error instanceof Refusal && (error.status === 404 || error.status === 400))) throw error;
      [this.page, this.problem] = [undefined, sentence(error.message)];
    }
  }

  show({ stepMinutes, time }: Status): void {
    const { page, id } = this;
    const wasShown = document.body.classList.contains('of-gateway');
    document.body.classList.toggle('of-gateway', id !== undefined);
    if (wasShown && id === undefined) byId('gateways-title').scrollIntoView();
    if (!wasShown && id !== undefined) scrollTo(0, 0);
    if (id === undefined) return;
    document.title = `${id} · Evenkeel`;
    fill('gateway-name', html('bdi', {}, id), page && stateTagOf(page));
    fill('gateway-reason', page ? page.reason && sentence(page.reason) : this.problem);
    byId('gateway-body').hidden = byId('gateway-actions').hidden = !page;
    showHold(page?.hold ?? null, time);
    if (!page) return;
    const { hold, isAggregator, canForget, states, details } = page;
    byId('gateway-release').hidden = isAggregator || hold?.kind === 'released';
    byId('gateway-exclude').hidden = isAggregator || hold?.kind === 'excluded';
    byId('gateway-resume').hidden = !hold;
    byId('gateway-forget').hidden = !canForget;
    byId('gateway-ask').hidden = isAggregator;
    fill('gateway-details-time', details && `as of ${dateOf(details.time)}`);
    fill('gateway-facts', ...factsOf(page).flatMap(([name, value]) => [html('dt', {}, name), html('dd', {}, value)]));
    showFeed(
      'gateway-states',
      'None has been recorded yet.',
      states.map((each) => [html('p', {}, html('b', {}, each.state), `: ${each.reason}`), dateOf(each.time)]),
    );
    showFeed(
      'gateway-warnings',
      details ? 'None since the gateway started.' : 'It has sent no details.',
      (details?.warnings ?? []).map(({ text, count, time: last }) => [
        html('p', {}, text),
        count > 1 ? `${numberOf(count, 0)} times, last ${dateOf(last)}` : dateOf(last),
      ]),
    );
    this.showPowers(page, stepMinutes * MS_PER_MINUTE, Date.parse(time));
  }

  private get path(): string {
    return `gateways/${encodeURIComponent(this.id ?? '')}`;
  }

  private async ask(): Promise<void> {
    const before = this.page?.details?.time;
    const { details } = await read<GatewayPage>(this.path, { waitSeconds: WAIT_SECONDS });
    if (details?.time === before) toast('No new details came. A gateway answers only so often; try again later.', true);
  }

  private async hold(hold: keyof typeof QUESTIONS): Promise<void> {
    const { verb, words } = QUESTIONS[hold];
    const { path } = this;
    const note = byId<HTMLInputElement>('hold-note');
    note.value = '';
    fill('hold-title', `${verb} ${this.id}?`);
    fill('hold-words', `${words} This lasts until you resume it.`);
    fill('hold-confirm', `${verb} now`);
    byId('hold-cancel').onclick = (): void => byId<HTMLDialogElement>('confirm-hold').close();
    if (!(await confirmed('confirm-hold'))) return;
    const body = { hold, note: note.value.trim() };
    await change({ method: 'PUT', path: `${path}/hold`, body, done: `The home is ${hold}.` });
  }

  private showPowers({ powers }: GatewayPage, stepMs: number, nowMs: number): void {
    const starts = powers.map(({ time }) => Date.parse(time));
    const points = powers.flatMap(({ measuredKw }, n) => {
      const point = { timeMs: starts[n] + stepMs / 2, kw: measuredKw };
      return n > 0 && starts[n] - starts[n - 1] > stepMs ? [{ timeMs: starts[n], kw: null }, point] : point;
    });
    const untilMs = Math.max(nowMs, ...starts.map((ms) => ms + stepMs));
    this.frame.show(
      {
        spanMs: [Math.min(untilMs - LEAST_STEPS_SHOWN * stepMs, ...starts), untilMs],
        nowMs: -1,
        tube: [],
        firm: [],
        planned: powers.map(({ commandedKw }, n) => ({
          fromMs: starts[n],
          untilMs: starts[n] + stepMs,
          kw: [commandedKw],
        })),
      },
      [points.map(({ timeMs }) => timeMs), points.map(({ kw }) => kw)],
    );
    const cause = 'Each step’s mean comes with the gateway’s next offer.';
    explain('gateway-chart-empty', powers.length === 0 ? 'Nothing is measured yet' : undefined, cause);
    const last = powers.at(-1);
    fill('gateway-commanded', kwOf(last?.commandedKw));
    fill('gateway-measured', kwOf(last?.measuredKw));
    fill('gateway-step', last && dateOf(last.time));
  }
}

function kwOf(kw: number | null | undefined): string {
  return typeof kw === 'number' ? numberOf(kw) : '–';
}

function showFeed(id: string, whenEmpty: string, items: readonly (readonly [HTMLElement, string])[]): void {
  const rows = items.map(([text, note]) => html('li', {}, text, html('small', {}, note)));
  fill(id, ...rows, rows.length === 0 && html('li', {}, html('small', {}, whenEmpty)));
}

function showHold(hold: GatewayPage['hold'], now: string): void {
  byId('gateway-hold').hidden = !hold;
  if (!hold) return;
  const { kind, since, by, confirmed: isConfirmed, planEnd } = hold;
  const mayBeSteered = !isConfirmed && planEnd !== null && planEnd > now;
  const order = since ? `by ${by} on ${dateOf(since)}` : 'at another coordinator';
  const risk = mayBeSteered ? `, and may follow its last plan until ${dateOf(planEnd)}` : '';
  const answer = isConfirmed ? 'Its battery is left to its inverter.' : `The gateway has not confirmed it${risk}.`;
  byId('gateway-hold').classList.toggle('critical', mayBeSteered);
  fill('gateway-hold', html('p', {}, html('b', {}, sentence(`${kind} ${order}`)), ` ${answer}`));
}

function factsOf(page: GatewayPage): [string, string | Node][] {
  const { lastHeard, version, feeder, certificateEnd, details, isAggregator, homes } = page;
  const { inverter, reading } = details ?? {};
  const facts: [string, string | Node | null | undefined | false][] = [
    ['Last seen', lastHeard ? dateOf(lastHeard) : 'not known'],
    ['Homes', isAggregator && numberOf(homes, 0)],
    ['Feeder', feeder !== null && html('a', { href: addressOf(feeder) }, feeder)],
    ['Version', `${version ?? 'not known'}${details ? `, on Node.js ${details.node}` : ''}`],
    ['Inverter', details && (inverter ? `${inverter.maker} ${inverter.model}` : 'not found')],
    ['Firmware', inverter && (inverter.firmware || 'not given')],
    ['Clock', details && clockErrorOf(details.clockErrorSeconds)],
    ['Certificate', certificateEnd ? `ends ${fieldOf(certificateEnd).slice(0, 10)}` : details && 'none'],
    [
      'Setpoint',
      typeof reading?.cellKw === 'number' && (reading.setpointKw === null ? 'none' : `${kwOf(reading.setpointKw)} kW`),
    ],
    ['At the cells', typeof reading?.cellKw === 'number' && `${kwOf(reading.cellKw)} kW`],
    ['Charge', reading && (reading.socPercent === null ? 'not shown by the household' : `${reading.socPercent} %`)],
  ];
  return facts.filter((fact): fact is [string, string | Node] => !!fact[1]);
}

function clockErrorOf(seconds: number): string {
  const size = Math.abs(seconds);
  if (size < 1) return 'right to a second';
  const [length, unit] = size < 600 ? [1, 's'] : size < 172_800 ? [60, 'min'] : [86_400, 'days'];
  return `${numberOf(size / length, 0)} ${unit} ${seconds > 0 ? 'ahead' : 'behind'}`;
}
