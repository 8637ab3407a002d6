import type UPlot from 'uplot';
import { MS_PER_MINUTE } from '../../shared/time/steps.ts';
import type { Status, Step } from '../operator/documents.ts';
import type { Day } from '../operator/history-documents.ts';
import type { Demand } from './demand.ts';
import { explain, fill, html, legendKey } from './dom.ts';
import { boundsOf, coverageOf, momentOf, numberOf } from './format.ts';
import { BoundedPlot, colour, levelsOf } from './plot.ts';
import { sourcesOf } from './tube.ts';

/** A measurement of a smaller share of the homes gets a ring. In a large fleet a few are always missing. */
const LEAST_COVERAGE = 0.9;
const BOUNDS = ['lowerKw', 'upperKw'] as const;

/** In the order of drawing. */
const LINES = [
  { field: 'baselineKw', name: 'baseline', label: 'Without batteries', width: 1.25, dash: [] },
  { field: 'referenceKw', name: 'reference', label: 'Reference', width: 1.5, dash: [5, 4] },
  { field: 'plannedKw', name: 'planned', label: 'Planned', width: 2, dash: [] },
  { field: 'measuredKw', name: 'measured', label: 'Measured', width: 2, dash: [] },
] as const;

export interface ChartedSteps extends Pick<Demand, 'tube' | 'firm'> {
  /** Both are set for a past day. */
  readonly day?: Day;
  readonly whyEmpty?: string;
}

/** Demand against reference and bounds, past and ahead. A step's mean is drawn at its middle. */
export class DemandChart {
  private readonly frame: BoundedPlot;
  private shown: { demand: ChartedSteps; status: Status; scaleOf: (step: Step) => number } | undefined;
  private stepMs = 1;

  constructor(onPick: (fromMs: number, untilMs: number) => void) {
    const pick = (plot: UPlot): void => {
      const { left, width } = plot.select;
      if (width < 4) return;
      const [from, until] = [left, left + width].map((px) => plot.posToVal(px, 'x') / this.stepMs);
      plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
      if (!this.shown?.demand.day) onPick(Math.floor(from) * this.stepMs, Math.ceil(until) * this.stepMs);
    };
    this.frame = new BoundedPlot('chart', LINES, {
      cursor: { y: false, drag: { x: true, y: false, setScale: false } },
      hooks: {
        draw: [(plot): void => this.drawPartial(plot)],
        setCursor: [(plot): void => this.showLegend(plot)],
        setSelect: [pick],
      },
    });
    const { plot } = this.frame;
    // uPlot's cursor follows only a mouse, so touch is handled here.
    for (const type of ['touchstart', 'touchmove'] as const) {
      const follow = ({ touches }: TouchEvent): void =>
        plot.setCursor({ left: touches[0].clientX - plot.over.getBoundingClientRect().left, top: 1 });
      plot.over.addEventListener(type, follow, { passive: true });
    }
  }

  show(demand: ChartedSteps, status: Status, scaleOf: (step: Step) => number): void {
    const { tube, firm, day, whyEmpty } = demand;
    const steps = tube ?? firm;
    this.shown = { demand, status, scaleOf };
    this.stepMs = status.stepMinutes * MS_PER_MINUTE;
    const isEmpty = steps.every(({ plannedKw, measuredKw }) => plannedKw === null && measuredKw === null);
    const hint = tube
      ? `Gateways join when a plan is made. Each gateway’s config needs fleet: ${status.fleet} and stepMinutes: ${status.stepMinutes}.`
      : 'A feeder shows here from its first plan.';
    const title = day ? 'Nothing is recorded for this day' : 'No demand to show yet';
    explain('chart-empty', isEmpty ? title : undefined, whyEmpty ?? hint);
    const startsMs = steps.map(({ time }) => Date.parse(time));
    this.frame.show(
      {
        spanMs: day
          ? [Date.parse(day.from), Date.parse(day.until)]
          : [startsMs[0], startsMs[steps.length - 1] + this.stepMs],
        nowMs: day ? -1 : Date.parse(status.time),
        tube: levelsOf(tube ?? [], BOUNDS, scaleOf),
        firm: levelsOf(firm, BOUNDS, scaleOf),
      },
      [
        steps.map((step) => this.middleOf(step)),
        ...LINES.map(({ field }) => steps.map((step) => step[field] && step[field] * scaleOf(step))),
      ],
    );
    this.showLegend(this.frame.plot);
  }

  /** Only a past day has steps of their own lengths. */
  private middleOf({ time, minutes }: Step): number {
    return Date.parse(time) + (this.shown?.demand.day ? minutes * MS_PER_MINUTE : this.stepMs) / 2;
  }

  private drawPartial(plot: UPlot): void {
    if (!this.shown) return;
    const { demand, status, scaleOf } = this.shown;
    const { ctx } = plot;
    ctx.save();
    ctx.setLineDash([]);
    ctx.lineWidth = 1.5 * devicePixelRatio;
    ctx.fillStyle = colour('card');
    ctx.strokeStyle = colour('warning');
    for (const step of demand.tube ?? []) {
      if (step.measuredKw === null || coverageOf(step, status.plan).share >= LEAST_COVERAGE) continue;
      const x = plot.valToPos(this.middleOf(step), 'x', true);
      ctx.beginPath();
      ctx.arc(x, plot.valToPos(step.measuredKw * scaleOf(step), 'y', true), 3 * devicePixelRatio, 0, 2 * Math.PI);
      ctx.fill();
      ctx.stroke();
    }
    ctx.restore();
  }

  /** The figures of the step under the cursor or, with no cursor, of the latest one that is measured. */
  private showLegend({ cursor }: UPlot): void {
    if (!this.shown) return;
    const { demand, status, scaleOf } = this.shown;
    const { tube, firm } = demand;
    const steps = tube ?? firm;
    const step =
      steps[cursor.idx ?? -1] ??
      steps.findLast(({ measuredKw }) => measuredKw !== null) ??
      steps.find(({ time }) => demand.day || time > status.time);
    if (!step) return;
    const inWords = (bounds: Step): string => {
      if (demand.day && bounds.plannedKw === null) return '–';
      const [lowerKw, upperKw] = BOUNDS.map((side) => bounds[side] && bounds[side] * scaleOf(bounds));
      // Kept short, because a legend that wraps moves the chart under the pointer.
      const sources = sourcesOf(bounds).join(', ').replaceAll(' bound:', ':');
      return boundsOf(lowerKw, upperKw).replace(' kW', '') + (sources && ` (${sources})`);
    };
    const hasFirm = !tube || firm.some(({ lowerKw, upperKw }) => (lowerKw ?? upperKw) !== null);
    const limits = hasFirm && firm.find(({ time }) => time === step.time);
    const lines = LINES.toReversed().filter(({ field }) => tube || field !== 'referenceKw');
    fill(
      'legend',
      html('time', {}, momentOf(step.time)),
      ...lines.map(({ field, name, label }) => {
        const kw = step[field];
        const coverage = tube && field === 'measuredKw' ? ` (${coverageOf(step, status.plan).text})` : '';
        return legendKey(name, label, kw === null ? '–' : numberOf(kw * scaleOf(step)) + coverage);
      }),
      tube && legendKey('tube', 'Tube', inWords(step)),
      limits && legendKey('firm', tube ? 'Firm limit' : 'Limit', inWords(limits)),
    );
  }
}
