import type UPlot from 'uplot';
import type { Status, Step } from '../operator/documents.ts';
import { byId, explain, fill, html } from './dom.ts';
import { boundsOf, clockOf, coverageOf, localMs, momentOf, numberOf, weekdayOf } from './format.ts';
import type { Scale } from './summary.ts';
import { sourcesOf } from './tube.ts';

/** Served from its own package, by a script tag. */
declare const uPlot: typeof UPlot;

const MS_PER_HOUR = 3_600_000;
const TICK_HOURS = [1, 2, 3, 6, 12, 24, 48];
const LEAST_TICK_PX = 64;
/** A measurement of a smaller share of the homes gets a ring. In a large fleet a few are always missing. */
const LEAST_COVERAGE = 0.9;

/** In the order of drawing. Each is also the name of a colour in the style sheet. */
const LINES = [
  { field: 'baselineKw', name: 'baseline', label: 'Without batteries', width: 1.25, dash: [] },
  { field: 'referenceKw', name: 'reference', label: 'Reference', width: 1.5, dash: [5, 4] },
  { field: 'plannedKw', name: 'planned', label: 'Planned', width: 2, dash: [] },
  { field: 'measuredKw', name: 'measured', label: 'Measured', width: 2, dash: [] },
] as const;

function colour(name: string): string {
  return getComputedStyle(document.body).getPropertyValue(`--${name}`);
}

/** Demand against reference and tube, past and ahead. A step's mean is drawn at its middle. */
export class DemandChart {
  private readonly plot: UPlot;
  private steps: Step[] = [];
  private plan: Status['plan'] = null;
  private nowMs = 0;
  private stepMs = 1;
  private scaleOf: (step: Step) => number = () => 1;

  constructor(onPick: (fromMs: number, untilMs: number) => void) {
    const element = byId('chart');
    const size = (): { width: number; height: number } => ({
      width: element.clientWidth,
      height: element.clientHeight,
    });
    const axis = {
      stroke: (): string => colour('muted'),
      font: `12px ${getComputedStyle(document.body).fontFamily}`,
      ticks: { show: false },
    };
    const options: UPlot.Options = {
      ...size(),
      padding: [18, 4, 0, 0],
      legend: { show: false },
      cursor: { y: false, drag: { x: true, y: false, setScale: false } },
      scales: {
        x: { time: false, range: (_, min, max) => [min - this.stepMs / 2, max + this.stepMs / 2] },
        y: { range: (_, min, max) => this.rangeOf(min, max) },
      },
      axes: [
        {
          ...axis,
          size: 28,
          grid: { show: false },
          splits: (plot, _, minMs, maxMs) => ticksOf(minMs, maxMs, plot.width),
          values: (_, ticks) => ticks.map((ms) => (clockOf(ms) === '00:00' ? weekdayOf(ms) : clockOf(ms))),
        },
        {
          ...axis,
          size: (_, labels) => 14 + 7 * Math.max(3, ...(labels ?? []).map(({ length }) => length)),
          space: 44,
          grid: { stroke: (): string => colour('grid'), width: 1 },
          values: (_, ticks) => ticks.map((kw) => kw.toLocaleString('en').replace('-', '−')),
        },
      ],
      series: [
        {},
        ...LINES.map(({ name, width, dash }) => ({
          stroke: (): string => colour(name),
          width,
          dash: dash.map((px) => px * devicePixelRatio),
          // A step with no neighbour has no line.
          points: { size: 5, fill: (): string => colour(name), show: false, filter: lonePoints },
        })),
      ],
      hooks: {
        drawAxes: [(): void => this.drawTube()],
        draw: [(): void => this.drawNow(), (): void => this.drawPartial()],
        setCursor: [(): void => this.showLegend()],
        setSelect: [
          (plot): void => {
            const { left, width } = plot.select;
            if (width < 4) return;
            const [from, until] = [left, left + width].map((px) => plot.posToVal(px, 'x') / this.stepMs);
            plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
            onPick(Math.floor(from) * this.stepMs, Math.ceil(until) * this.stepMs);
          },
        ],
      },
    };
    this.plot = new uPlot(options, [[], ...LINES.map(() => [])], element);
    new ResizeObserver(() => element.clientWidth > 0 && this.plot.setSize(size())).observe(element);
    matchMedia('(prefers-color-scheme: dark)').addEventListener('change', () => this.plot.redraw(true, true));
    // uPlot's cursor follows only a mouse, so touch is handled here.
    for (const type of ['touchstart', 'touchmove'] as const) {
      const follow = ({ touches }: TouchEvent): void =>
        this.plot.setCursor({ left: touches[0].clientX - this.plot.over.getBoundingClientRect().left, top: 1 });
      this.plot.over.addEventListener(type, follow, { passive: true });
    }
  }

  show(steps: Step[], status: Status, scale: Scale): void {
    this.steps = steps;
    this.plan = status.plan;
    this.nowMs = Date.parse(status.time);
    this.stepMs = status.stepMinutes * 60_000;
    this.scaleOf = ({ homes, measuredHomes }): number => scale(homes ?? measuredHomes ?? status.plan?.homes);
    const isEmpty = steps.every(({ plannedKw, measuredKw }) => plannedKw === null && measuredKw === null);
    const hint = `Gateways join when a plan is made. Each gateway’s config needs fleet: ${status.fleet} and stepMinutes: ${status.stepMinutes}.`;
    explain('chart-empty', isEmpty ? 'No demand to show yet' : undefined, hint);
    this.plot.setData([
      steps.map(({ time }) => Date.parse(time) + this.stepMs / 2),
      ...LINES.map(({ field }) => steps.map((step) => this.valueOf(step, field))),
    ]);
    this.showLegend();
  }

  private valueOf(step: Step, field: (typeof LINES)[number]['field'] | 'lowerKw' | 'upperKw'): number | null {
    const kw = step[field];
    return kw === null ? null : kw * this.scaleOf(step);
  }

  /** A bound far from all demand is left off, or it would flatten the lines. */
  private rangeOf(min: number | null, max: number | null): [number, number] {
    const [least, most] = [Math.min(min ?? 0, 0), Math.max(max ?? 1, 0)];
    const reach = 2 * (most - least) || 1;
    const bounds = this.steps
      .flatMap((step) => [this.valueOf(step, 'lowerKw') ?? 0, this.valueOf(step, 'upperKw') ?? 0])
      .filter((kw) => kw > least - reach && kw < most + reach);
    const [low, high] = [Math.min(least, ...bounds), Math.max(most, ...bounds)];
    const margin = (high - low || 1) * 0.06;
    return [low - margin, high + margin];
  }

  private drawTube(): void {
    const { ctx, bbox } = this.plot;
    const [area, edges] = [new Path2D(), new Path2D()];
    const xOf = (timeMs: number): number => Math.round(this.plot.valToPos(timeMs, 'x', true));
    const yOf = (kw: number | null): number | null =>
      kw === null ? null : Math.round(this.plot.valToPos(kw, 'y', true));
    let before: (number | null)[] = [null, null];
    for (const step of this.steps) {
      const [left, right] = [xOf(Date.parse(step.time)), xOf(Date.parse(step.time) + this.stepMs)];
      const sides = [yOf(this.valueOf(step, 'upperKw')), yOf(this.valueOf(step, 'lowerKw'))];
      const [top, bottom] = [sides[0] ?? bbox.top, sides[1] ?? bbox.top + bbox.height];
      if (sides.some((y) => y !== null) && bottom > top) area.rect(left, top, right - left, bottom - top);
      for (const [n, y] of sides.entries()) {
        if (y === null) continue;
        edges.moveTo(left, before[n] ?? y);
        edges.lineTo(left, y);
        edges.lineTo(right, y);
      }
      before = sides;
    }
    ctx.save();
    ctx.beginPath();
    ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
    ctx.clip();
    ctx.fillStyle = colour('tube');
    ctx.fill(area);
    ctx.setLineDash([]);
    ctx.strokeStyle = colour('tube-edge');
    ctx.lineWidth = devicePixelRatio;
    ctx.stroke(edges);
    ctx.restore();
  }

  private drawNow(): void {
    const { ctx, bbox } = this.plot;
    if (this.steps.length === 0) return;
    const x = Math.round(this.plot.valToPos(this.nowMs, 'x', true));
    ctx.save();
    ctx.fillStyle = colour('muted');
    ctx.fillRect(x, bbox.top, devicePixelRatio, bbox.height);
    ctx.font = `600 ${11 * devicePixelRatio}px ${getComputedStyle(document.body).fontFamily}`;
    ctx.textAlign = 'center';
    ctx.textBaseline = 'bottom';
    ctx.fillText('now', x, bbox.top - 3 * devicePixelRatio);
    ctx.restore();
  }

  private drawPartial(): void {
    const { ctx } = this.plot;
    ctx.save();
    ctx.setLineDash([]);
    ctx.lineWidth = 1.5 * devicePixelRatio;
    ctx.fillStyle = colour('card');
    ctx.strokeStyle = colour('warning');
    for (const step of this.steps) {
      const kw = this.valueOf(step, 'measuredKw');
      if (kw === null || coverageOf(step, this.plan).share >= LEAST_COVERAGE) continue;
      const x = this.plot.valToPos(Date.parse(step.time) + this.stepMs / 2, 'x', true);
      ctx.beginPath();
      ctx.arc(x, this.plot.valToPos(kw, 'y', true), 3 * devicePixelRatio, 0, 2 * Math.PI);
      ctx.fill();
      ctx.stroke();
    }
    ctx.restore();
  }

  /** The figures of the step under the cursor or, with no cursor, of the latest one that is measured. */
  private showLegend(): void {
    const { steps } = this;
    if (steps.length === 0) return;
    const step =
      steps[this.plot.cursor.idx ?? -1] ??
      steps.findLast(({ measuredKw }) => measuredKw !== null) ??
      steps.find(({ time }) => Date.parse(time) > this.nowMs);
    if (!step) return;
    const key = (name: string, label: string, value: string): HTMLElement =>
      html('span', { class: `key ${name}` }, label, html('b', {}, value));
    const tube = boundsOf(this.valueOf(step, 'lowerKw'), this.valueOf(step, 'upperKw')).replace(' kW', '');
    // Kept short, because a legend that wraps moves the chart under the pointer.
    const sources = sourcesOf(step).join(', ').replaceAll(' bound:', ':');
    fill(
      'legend',
      html('time', {}, momentOf(step.time)),
      ...LINES.toReversed().map(({ field, name, label }) => {
        const kw = this.valueOf(step, field);
        const coverage = field === 'measuredKw' ? ` (${coverageOf(step, this.plan).text})` : '';
        return key(name, label, kw === null ? '–' : numberOf(kw) + coverage);
      }),
      key('tube', 'Tube', sources ? `${tube} (${sources})` : tube),
    );
  }
}

function lonePoints({ data }: UPlot, series: number): number[] {
  const values = data[series];
  return Array.from(values.keys()).filter(
    (n) => values[n] !== null && (values[n - 1] ?? values[n + 1] ?? null) === null,
  );
}

/** On whole hours of the local clock. */
function ticksOf(minMs: number, maxMs: number, widthPx: number): number[] {
  const hours = TICK_HOURS.find((each) => (each * MS_PER_HOUR * widthPx) / (maxMs - minMs) >= LEAST_TICK_PX) ?? 168;
  const quarterMs = MS_PER_HOUR / 4;
  const ticks: number[] = [];
  for (let timeMs = Math.ceil(minMs / quarterMs) * quarterMs; timeMs < maxMs; timeMs += quarterMs) {
    if (localMs(timeMs) % (hours * MS_PER_HOUR) === 0) ticks.push(timeMs);
  }
  return ticks;
}
