import { MS_PER_MINUTE } from '../../shared/time/steps.ts';
import type { Status, Step } from '../operator/documents.ts';
import type { Demand } from './demand.ts';
import { byId, explain, fill, html, legendKey } from './dom.ts';
import { clockOf, numberOf, plural } from './format.ts';
import { BoundedPlot, levelsOf } from './plot.ts';
import { EDGE_KW } from './summary.ts';

const PAST_MS = 60 * MS_PER_MINUTE;
const AHEAD_MS = 15 * MS_PER_MINUTE;
/** Readings come every 30 s, so the line is broken where they are further apart than this. */
const GAP_MS = 75_000;

/** The meters in the last hour, against the plan and the bounds. */
export class LivePanel {
  private readonly frame = new BoundedPlot('live-chart', [{ name: 'measured', width: 1.5, dash: [] }], {
    cursor: { show: false },
  });

  show(demand: Demand, status: Status, scaleOf: (step: Step) => number): void {
    const nowMs = Date.parse(status.time);
    const spanMs: [number, number] = [nowMs - PAST_MS, nowMs + AHEAD_MS];
    const isShown = ({ time, minutes }: Step): boolean =>
      Date.parse(time) < spanMs[1] && Date.parse(time) + minutes * MS_PER_MINUTE > spanMs[0];
    const [tube, firm] = [demand.tube?.filter(isShown), demand.firm.filter(isShown)];
    const stepAt = (steps: Step[], at: string): Step => steps.findLast(({ time }) => time <= at) ?? steps[0];
    const trail = demand.live.trail.filter(({ time }) => Date.parse(time) >= spanMs[0]);
    const points = trail.flatMap(({ time, demandKw }, n) => {
      const timeMs = Date.parse(time);
      const point = { timeMs, kw: demandKw * scaleOf(stepAt(firm, time)) };
      return n > 0 && timeMs - Date.parse(trail[n - 1].time) > GAP_MS
        ? [{ timeMs: timeMs - 1, kw: null }, point]
        : point;
    });
    this.frame.show(
      {
        spanMs,
        nowMs,
        tube: levelsOf(tube ?? [], ['lowerKw', 'upperKw'], scaleOf),
        firm: levelsOf(firm, ['lowerKw', 'upperKw'], scaleOf),
        planned: levelsOf(firm, ['plannedKw'], scaleOf),
      },
      [points.map(({ timeMs }) => timeMs), points.map(({ kw }) => kw)],
    );
    const source = status.standingBy
      ? 'The coordinator that leads has them.'
      : 'They come while a plan runs, from gateways that report within the step.';
    const cause = status.released ? 'Gateways send none while the fleet is released.' : source;
    explain('live-empty', trail.length === 0 ? 'No live readings' : undefined, cause);

    const { now } = demand.live;
    const limits = stepAt(firm, status.time);
    const kw = (value: number | null): string => (value === null ? '–' : numberOf(value * scaleOf(limits)));
    fill('live-time', now && `at ${clockOf(now.time)}`);
    fill('live-kw', now ? kw(now.demandKw) : '–', now && html('small', {}, ' kW'));
    byId('live-kw').classList.toggle('unknown', !now);
    // A feeder's powers are totals.
    const edgeKw = EDGE_KW * (tube ? 1 : Math.max(limits.homes ?? 1, 1));
    const verdictOf = ({ lowerKw, upperKw }: Step, noun: string, tone: string): Verdict | [] => {
      if (!now || (lowerKw ?? upperKw) === null) return [];
      const [aboveKw, belowKw] = [now.demandKw - (upperKw ?? Infinity), (lowerKw ?? -Infinity) - now.demandKw];
      const outsideKw = Math.max(aboveKw, belowKw);
      if (outsideKw <= edgeKw) return { tone: 'good', text: `${outsideKw > 0 ? 'at' : 'inside'} the ${noun}` };
      return { tone, text: `${kw(outsideKw)} kW ${aboveKw > 0 ? 'above' : 'below'} the ${noun}` };
    };
    const verdicts = [
      verdictOf(limits, tube ? 'firm limit' : 'limit', 'critical'),
      tube ? verdictOf(stepAt(tube, status.time), 'tube', 'warning') : [],
    ].flat();
    const verdict = verdicts.find(({ tone }) => tone !== 'good') ?? verdicts.at(-1);
    fill('live-verdict', verdict && html('span', { class: `tag ${verdict.tone}` }, verdict.text));
    fill(
      'live-legend',
      legendKey('planned', 'Planned', kw(limits.plannedKw)),
      legendKey('measured', 'Mean so far', kw(now?.meanKw ?? null)),
    );
    const reporting = now && `${numberOf(now.reportingHomes, 0)} of ${plural(now.homes, 'home')}`;
    const estimated = now && Math.round(now.reportingHomes) < Math.round(now.homes) ? '; the rest are estimated' : '';
    fill(
      'live-note',
      now
        ? `${tube ? 'From' : 'The fleet has readings from'} ${reporting}${estimated}.`
        : trail.length > 0 && 'The readings have stopped.',
    );
  }
}

interface Verdict {
  readonly tone: string;
  readonly text: string;
}
