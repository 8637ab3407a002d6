import type { Frontier, Status } from '../operator/documents.ts';
import { change } from './client.ts';
import { byId, explain, fill, svg } from './dom.ts';
import { momentOf, numberOf } from './format.ts';
import { isFlat, nearest, type Point, tradeOffInWords } from './trade-off.ts';

const MARGIN = { left: 52, right: 14, top: 26, bottom: 40 };
const INSET_PX = 12;
const REACH_PX = 40;
/** Points must not move while the pointer is aiming at one, which is taken to last this long after it moved. */
const AIMING_MS = 2000;

/** The Pareto frontier. A point is picked first and then applied, because it moves real batteries. */
export class FrontierPanel {
  private readonly slider = byId<HTMLInputElement>('kappa');
  private readonly stage = byId('frontier');
  private picked: number | undefined;
  private pointedAtMs = -Infinity;
  private status: Status | undefined;
  private frontier: Frontier | undefined;

  constructor() {
    const pick = (kappa: number): void => {
      this.picked = kappa;
      this.draw();
    };
    // Points lie close together and touch is imprecise, so a click picks the nearest one.
    this.stage.onclick = ({ clientX, clientY }): void => {
      const [hit] = [...this.stage.querySelectorAll('.point')]
        .map((point) => {
          const { x, y, width, height } = point.getBoundingClientRect();
          return { point, px: Math.hypot(x + width / 2 - clientX, y + height / 2 - clientY) };
        })
        .sort((a, b) => a.px - b.px);
      if (hit?.px < REACH_PX) pick(Number(hit.point.getAttribute('data-kappa')));
    };
    this.stage.onpointermove = (): void => {
      this.pointedAtMs = performance.now();
    };
    this.slider.oninput = (): void => pick(this.slider.valueAsNumber);
    byId('use-kappa').onclick = (): Promise<void> => this.apply(this.picked);
    byId('reset-kappa').onclick = (): Promise<void> => this.apply(undefined);
    new ResizeObserver(() => this.draw()).observe(this.stage);
  }

  show(status: Status, frontier: Frontier | undefined): void {
    this.status = status;
    if (!this.frontier?.survey || performance.now() - this.pointedAtMs > AIMING_MS) this.frontier = frontier;
    this.draw();
  }

  private async apply(kappa: number | undefined): Promise<void> {
    const isMade = await change(
      kappa === undefined
        ? { method: 'DELETE', path: 'preference', done: 'The trade-off in the config applies from the next plan.' }
        : { method: 'PUT', path: 'preference', body: { kappa }, done: `Kappa is ${kappa} from the next plan.` },
    );
    if (isMade) this.picked = undefined;
  }

  private draw(): void {
    const { status, frontier, picked } = this;
    if (!status) return;
    const { preference, plan, released } = status;
    const kappa = preference.kappa ?? plan?.kappa ?? 0.5;
    const isNew = picked !== undefined && picked !== preference.kappa;
    const rule = `tube violation under ${preference.maxViolation} kW²`;
    fill('preference', preference.kappa === null ? rule : `kappa ${preference.kappa}`);
    fill('use-kappa', isNew ? `Use kappa ${picked}` : 'Choose a point');
    byId<HTMLButtonElement>('use-kappa').disabled = !isNew;
    byId('reset-kappa').hidden = preference.source === 'config';
    this.slider.value = String(picked ?? kappa);

    const survey = released ? undefined : frontier?.survey;
    const age = survey && `${survey.outdated ? 'outdated,' : 'as of'} ${momentOf(survey.time)}`;
    fill('surveyed', survey && frontier?.surveying ? 'updating' : age);
    if (!survey || isFlat(survey.points)) {
      explain('frontier-empty', ...placeholderOf(status, frontier));
      fill(this.stage);
      fill('words', 'Kappa sets the priority: 0 only keeps demand inside the tube, and 1 only flattens it.');
      return;
    }
    const inForce = nearest(survey.points, kappa);
    const chosen = nearest(survey.points, picked ?? kappa);
    explain('frontier-empty');
    fill(this.stage, this.plotOf(survey.points, inForce, chosen));
    fill('words', tradeOffInWords(chosen, inForce, status.horizon));
  }

  private plotOf(points: readonly Point[], inForce: Point, chosen: Point): SVGElement {
    const { clientWidth: width, clientHeight: height } = this.stage;
    const [left, right, top, bottom] = [MARGIN.left, width - MARGIN.right, MARGIN.top, height - MARGIN.bottom];
    const x = axisOf(points, 'h', left + INSET_PX, right - INSET_PX);
    const y = axisOf(points, 'g', bottom - INSET_PX, top + INSET_PX);
    const at = ({ g, h }: Point): { cx: number; cy: number } => ({ cx: x.place(h), cy: y.place(g) });
    const label = (point: Point, text: string): SVGElement => {
      const { cx, cy } = at(point);
      const isRight = cx > right - 90;
      const place = { x: cx + (isRight ? 6 : 11), y: cy - 11, 'text-anchor': isRight ? 'end' : 'start' };
      return svg('text', { class: 'note', ...place }, text);
    };
    const isApart = Math.hypot(at(chosen).cx - at(inForce).cx, 3 * (at(chosen).cy - at(inForce).cy)) > 54;
    return svg(
      'svg',
      { width, height, role: 'img', 'aria-label': 'Unevenness against tube violation, for each kappa' },
      ...y.ticks.flatMap(({ px, text }) => [
        svg('line', { class: 'rule', x1: left, x2: right, y1: px, y2: px }),
        svg('text', { x: left - 8, y: px + 4, 'text-anchor': 'end' }, text),
      ]),
      ...x.ticks.map(({ px, text }) => svg('text', { x: px, y: bottom + 14, 'text-anchor': 'middle' }, text)),
      svg('text', { x: 0, y: 12 }, '↑ Unevenness of demand (g), kW²'),
      svg('text', { x: right, y: height - 4, 'text-anchor': 'end' }, 'Tube violation (h), kW² →'),
      svg('polyline', { points: points.map((point) => `${at(point).cx},${at(point).cy}`).join(' ') }),
      ...points.map((point) =>
        svg(
          'circle',
          { class: 'point', r: 4, 'data-kappa': point.kappa, ...at(point) },
          svg('title', {}, `kappa ${point.kappa}`),
        ),
      ),
      svg('circle', { class: 'in-force', r: 6.5, ...at(inForce) }),
      chosen !== inForce && svg('circle', { class: 'chosen', r: 8, ...at(chosen) }),
      (chosen === inForce || isApart) && label(inForce, 'in use'),
      chosen !== inForce && label(chosen, `kappa ${chosen.kappa}`),
    );
  }
}

interface Axis {
  place(value: number): number;
  readonly ticks: { px: number; text: string }[];
}

function axisOf(points: readonly Point[], measure: 'g' | 'h', fromPx: number, toPx: number): Axis {
  const values = points.map((point) => point[measure]);
  const least = Math.min(...values);
  const range = Math.max(Math.max(...values) - least, 1e-3);
  const place = (value: number): number => Math.round(10 * (fromPx + ((value - least) / range) * (toPx - fromPx))) / 10;
  const power = Math.floor(Math.log10(range / 5));
  const tickStep = ([1, 2, 5].find((each) => each * 10 ** power >= range / 5) ?? 10) * 10 ** power;
  const decimals = Math.max(0, -Math.floor(Math.log10(tickStep) + 1e-9));
  const ticks: Axis['ticks'] = [];
  for (let n = Math.ceil((least - range / 50) / tickStep); n * tickStep <= least + range; n++) {
    ticks.push({ px: place(n * tickStep), text: numberOf(n * tickStep, decimals) });
  }
  return { place, ticks };
}

function placeholderOf({ released, standingBy, gateways }: Status, frontier: Frontier | undefined): [string, string] {
  if (released) return ['No trade-off during a release', 'The curve returns when you resume control.'];
  if (frontier?.survey)
    return [
      'No trade-off at present',
      'The flattest plan is also the best for the tube, so every kappa gives the same plan.',
    ];
  if (frontier?.enabled === false)
    return ['The trade-off curve is off', 'Set surveyEverySteps to 1 or more in the config to see it.'];
  if (standingBy || gateways.total === 0)
    return ['No trade-off curve yet', 'It is worked out with the gateways, once they follow this coordinator.'];
  return ['Working out the trade-off curve', 'This takes a few dozen rounds with the gateways. No setpoint changes.'];
}
