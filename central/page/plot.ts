import type UPlot from 'uplot';
import { MS_PER_MINUTE } from '../../shared/time/steps.ts';
import type { Step } from '../operator/documents.ts';
import { byId } from './dom.ts';
import { clockOf, localMs, weekdayOf } from './format.ts';

/** Served from its own package, by a script tag. */
declare const uPlot: typeof UPlot;

const TICK_MINUTES = [15, 30, 60, 120, 180, 360, 720, 1440, 2880];
const LEAST_TICK_PX = 64;

export interface Line {
  /** Of a colour in the style sheet. */
  readonly name: string;
  readonly width: number;
  readonly dash: readonly number[];
}

/** Values that hold for a period, in the unit of the plot. */
export interface Level {
  readonly fromMs: number;
  readonly untilMs: number;
  readonly kw: readonly (number | null)[];
}

/** What is drawn beside the lines. The bounds are the lower, then the upper. */
export interface Backdrop {
  readonly spanMs: [number, number];
  readonly nowMs: number;
  readonly tube: readonly Level[];
  readonly firm: readonly Level[];
  readonly planned?: readonly Level[];
}

export function colour(name: string): string {
  return getComputedStyle(document.body).getPropertyValue(`--${name}`);
}

export function levelsOf(
  steps: readonly Step[],
  fields: readonly ('lowerKw' | 'upperKw' | 'plannedKw')[],
  scaleOf: (step: Step) => number,
): Level[] {
  return steps.map((step) => ({
    fromMs: Date.parse(step.time),
    untilMs: Date.parse(step.time) + step.minutes * MS_PER_MINUTE,
    kw: fields.map((field) => step[field] && step[field] * scaleOf(step)),
  }));
}

/** Power over local time, against the tube and the firm limit. */
export class BoundedPlot {
  readonly plot: UPlot;
  private backdrop: Backdrop = { spanMs: [0, 1], nowMs: -1, tube: [], firm: [] };

  constructor(id: string, lines: readonly Line[], { hooks, cursor = {} }: Pick<UPlot.Options, 'hooks' | 'cursor'>) {
    const element = byId(id);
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
      cursor,
      scales: {
        x: { time: false, range: () => this.backdrop.spanMs },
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
          values: (_, ticks) => ticks.map((kw) => (kw + 0).toLocaleString('en').replace('-', '−')),
        },
      ],
      series: [
        {},
        ...lines.map(({ name, width, dash }) => ({
          stroke: (): string => colour(name),
          width,
          dash: dash.map((px) => px * devicePixelRatio),
          // A value with no neighbour has no line.
          points: { size: 5, fill: (): string => colour(name), show: false, filter: lonePoints },
        })),
      ],
      hooks: {
        ...hooks,
        drawAxes: [(): void => this.drawBackdrop()],
        draw: [(): void => this.drawNow(), ...(hooks?.draw ?? [])],
      },
    };
    this.plot = new uPlot(options, [[], ...lines.map(() => [])], element);
    new ResizeObserver(() => element.clientWidth > 0 && this.plot.setSize(size())).observe(element);
    matchMedia('(prefers-color-scheme: dark)').addEventListener('change', () => this.plot.redraw(true, true));
  }

  show(backdrop: Backdrop, data: UPlot.AlignedData): void {
    this.backdrop = backdrop;
    this.plot.setData(data);
  }

  /** A bound far from all demand is left off, or it would flatten the lines. */
  private rangeOf(min: number | null, max: number | null): [number, number] {
    const { tube, firm, planned = [] } = this.backdrop;
    const valuesOf = (levels: readonly Level[]): number[] => levels.flatMap(({ kw }) => kw.map((each) => each ?? 0));
    const demandKw = [0, min ?? 0, max ?? 1, ...valuesOf(planned)];
    const [least, most] = [Math.min(...demandKw), Math.max(...demandKw)];
    const reach = 2 * (most - least) || 1;
    const bounds = valuesOf([...tube, ...firm]).filter((kw) => kw > least - reach && kw < most + reach);
    const [low, high] = [Math.min(least, ...bounds), Math.max(most, ...bounds)];
    const margin = (high - low || 1) * 0.06;
    return [low - margin, high + margin];
  }

  private drawBackdrop(): void {
    const { ctx, bbox } = this.plot;
    const { tube, firm, planned = [] } = this.backdrop;
    const [top, bottom] = [bbox.top, bbox.top + bbox.height];
    const shade = ({ fromMs, untilMs }: Level, from: number, to: number): void =>
      ctx.fillRect(this.xOf(fromMs), from, this.xOf(untilMs) - this.xOf(fromMs), Math.max(to - from, 0));
    ctx.save();
    ctx.beginPath();
    ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
    ctx.clip();
    ctx.setLineDash([]);
    // The inside of the tube is shaded, and the outside of a firm limit.
    ctx.fillStyle = colour('tube');
    for (const level of tube) {
      const [lower, upper] = level.kw.map((kw) => this.yOf(kw));
      if ((lower ?? upper) !== null) shade(level, upper ?? top, lower ?? bottom);
    }
    ctx.fillStyle = colour('firm');
    for (const level of firm) {
      const [lower, upper] = level.kw.map((kw) => this.yOf(kw));
      shade(level, top, upper ?? top);
      shade(level, lower ?? bottom, bottom);
    }
    this.drawEdges(tube, 'tube-edge', 1);
    this.drawEdges(firm, 'firm-edge', 1.5);
    this.drawEdges(planned, 'planned', 2);
    ctx.restore();
  }

  private drawEdges(levels: readonly Level[], name: string, width: number): void {
    const { ctx } = this.plot;
    const edges = new Path2D();
    let before: (number | null)[] = [];
    for (const { fromMs, untilMs, kw } of levels) {
      const sides = kw.map((each) => this.yOf(each));
      for (const [n, y] of sides.entries()) {
        if (y === null) continue;
        edges.moveTo(this.xOf(fromMs), before[n] ?? y);
        edges.lineTo(this.xOf(fromMs), y);
        edges.lineTo(this.xOf(untilMs), y);
      }
      before = sides;
    }
    ctx.strokeStyle = colour(name);
    ctx.lineWidth = width * devicePixelRatio;
    ctx.stroke(edges);
  }

  private drawNow(): void {
    const { ctx, bbox } = this.plot;
    if (this.backdrop.nowMs < 0) return;
    const x = this.xOf(this.backdrop.nowMs);
    ctx.save();
    ctx.fillStyle = colour('muted');
    ctx.fillRect(x, bbox.top, devicePixelRatio, bbox.height);
    ctx.font = `600 ${11 * devicePixelRatio}px ${getComputedStyle(document.body).fontFamily}`;
    ctx.textAlign = 'center';
    ctx.textBaseline = 'bottom';
    ctx.fillText('now', x, bbox.top - 3 * devicePixelRatio);
    ctx.restore();
  }

  private xOf(timeMs: number): number {
    return Math.round(this.plot.valToPos(timeMs, 'x', true));
  }

  private yOf(kw: number | null): number | null {
    return kw === null ? null : Math.round(this.plot.valToPos(kw, 'y', true));
  }
}

function lonePoints({ data }: UPlot, series: number): number[] {
  const values = data[series];
  return Array.from(values.keys()).filter(
    (n) => values[n] !== null && (values[n - 1] ?? values[n + 1] ?? null) === null,
  );
}

/** On round times of the local clock. */
function ticksOf(minMs: number, maxMs: number, widthPx: number): number[] {
  const isWide = (minutes: number): boolean => (minutes * MS_PER_MINUTE * widthPx) / (maxMs - minMs) >= LEAST_TICK_PX;
  const [leastMs, tickMs] = [TICK_MINUTES[0], TICK_MINUTES.find(isWide) ?? 7 * 1440].map((n) => n * MS_PER_MINUTE);
  // A label at the very edge would be cut.
  const lastMs = maxMs - ((maxMs - minMs) * LEAST_TICK_PX) / 4 / widthPx;
  const ticks: number[] = [];
  for (let timeMs = Math.ceil(minMs / leastMs) * leastMs; timeMs < lastMs; timeMs += leastMs) {
    if (localMs(timeMs) % tickMs === 0) ticks.push(timeMs);
  }
  return ticks;
}
