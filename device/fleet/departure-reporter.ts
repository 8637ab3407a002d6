import { clamp, largestDifference, roundTo } from '../../shared/numbers.ts';
import type { GatewayLink } from '../../shared/protocol/link.ts';
import {
  type Correction,
  type Departure,
  type Header,
  isSamePlan,
  MAX_HOME_KW,
} from '../../shared/protocol/messages.ts';
import { flatCurve, kwAtPrice, PRICE_LAPSES_MS } from '../../shared/protocol/price-curve.ts';
import type { Cancel, Clock } from '../../shared/time/clock.ts';
import { MS_PER_HOUR, MS_PER_MINUTE } from '../../shared/time/steps.ts';
import type { CommittedPlan } from '../control/decide.ts';
import { RateLimit } from './rate-limit.ts';

// These bound a gateway's traffic; docs/design/correction.md states them.
const LEAST_INTERVAL_MS = 28_000;
const MOST_INTERVAL_MS = 2 * MS_PER_MINUTE;
const LEAST_MEAN_INTERVAL_MS = 50_000;
/** How far reports may run ahead of that mean rate. */
const BURST_MS = 5 * MS_PER_MINUTE;
const MATTERS = { kw: 0.15, kwh: 0.02 };

const UNKNOWN: readonly number[] = flatCurve(0);

/** What the reporter needs from its gateway. */
export interface DepartureHost {
  /** The fleet's time. */
  nowMs(): number;
  /** The meter's energy in this step so far, less that of a constant demand. NaN if it is not known. */
  departureKwh(plannedKw: number): number;
  onPrice(): void;
}

/** A gateway's side of the correction within a step: it reports the home's departure, and holds the price it gets. */
export class DepartureReporter {
  private header: Header | undefined;
  private plannedKw = 0;
  private curveKw: readonly number[] = UNKNOWN;
  /** The last report. Its energy is carried forward as the coordinator does it. */
  private sent: { curveKw: readonly number[]; kwh: number; kwhAtMs: number; readonly atMs: number } | undefined;
  private heard = { price: 0, timeMs: -Infinity, lapsesAtMs: -Infinity };
  private cancelLapse: Cancel | undefined;
  private readonly rate = new RateLimit(LEAST_MEAN_INTERVAL_MS, BURST_MS);

  constructor(
    private readonly link: GatewayLink,
    private readonly clock: Pick<Clock, 'uptimeMs' | 'after'>,
    private readonly host: DepartureHost,
  ) {}

  /** The price for a plan's first step: 0 unless a correction of that very plan is in force. */
  priceFor(plan: CommittedPlan | undefined): number {
    return plan?.correctedAs === this.header ? this.price : 0;
  }

  /** Call at each tick with the plan whose first step is running, and the home's demand as a price curve, if known. */
  update(plan: CommittedPlan | undefined, demandKw: readonly number[] | undefined): void {
    if (plan?.correctedAs !== this.header) this.reset(plan?.correctedAs);
    if (!this.header) return;
    this.plannedKw = plan?.demandKw?.[0] ?? 0;
    this.curveKw = demandKw?.map((kw) => kw - this.plannedKw) ?? UNKNOWN;
    this.reportIfDue();
  }

  stop(): void {
    this.reset(undefined);
  }

  receive(correction: Correction): void {
    const { header, heard, clock, host } = this;
    const { price, timeMs } = correction;
    // A late message lapses as early as it would have, and a false time cannot make it last longer.
    const leftMs = PRICE_LAPSES_MS - Math.abs(host.nowMs() - timeMs);
    if (!header || !isSamePlan(header, correction) || timeMs <= heard.timeMs || leftMs <= 0) return;
    this.reportIfDue();
    const isNew = price !== this.price;
    heard.price = price;
    heard.timeMs = timeMs;
    heard.lapsesAtMs = clock.uptimeMs() + leftMs;
    if (price !== 0 && !this.cancelLapse) this.watchLapse();
    if (isNew) host.onPrice();
  }

  private get price(): number {
    return this.clock.uptimeMs() < this.heard.lapsesAtMs ? this.heard.price : 0;
  }

  private reset(header: Header | undefined): void {
    this.header = header;
    this.sent = undefined;
    this.heard = { price: 0, timeMs: -Infinity, lapsesAtMs: -Infinity };
    this.cancelLapse?.();
    this.cancelLapse = undefined;
  }

  private watchLapse(): void {
    const leftMs = this.heard.lapsesAtMs - this.clock.uptimeMs();
    this.cancelLapse = leftMs > 0 ? this.clock.after(leftMs, () => this.watchLapse()) : undefined;
    if (leftMs <= 0) this.host.onPrice();
  }

  private reportIfDue(): void {
    const { header, curveKw, sent, host } = this;
    if (!header) return;
    const atMs = this.clock.uptimeMs();
    if (sent) {
      sent.kwh += (kwAtPrice(sent.curveKw, this.price) * (atMs - sent.kwhAtMs)) / MS_PER_HOUR;
      sent.kwhAtMs = atMs;
      if (atMs - sent.atMs < LEAST_INTERVAL_MS || !this.rate.allows(atMs)) return;
    }
    const measuredKwh = host.departureKwh(this.plannedKw);
    const kwh = Number.isNaN(measuredKwh) ? (sent?.kwh ?? 0) : measuredKwh;
    const isKnown =
      sent &&
      atMs - sent.atMs < MOST_INTERVAL_MS &&
      (curveKw === UNKNOWN) === (sent.curveKw === UNKNOWN) &&
      largestDifference(curveKw, sent.curveKw) < MATTERS.kw &&
      Math.abs(kwh - sent.kwh) < MATTERS.kwh;
    if (isKnown) return;
    this.sent = { curveKw, kwh, kwhAtMs: atMs, atMs };
    this.rate.count(atMs);
    const { v, run, plan, step } = header;
    const report: Departure = {
      v,
      type: 'departure',
      run,
      plan,
      step,
      timeMs: Math.floor(host.nowMs()),
      departureKw: roundedCurve(curveKw),
      departureKwh: rounded(kwh),
    };
    this.link.send(curveKw === UNKNOWN ? { ...report, isUnknown: true } : report);
  }
}

function roundedCurve(curveKw: readonly number[]): number[] {
  const roundedKw = curveKw.slice();
  for (let point = 0; point < roundedKw.length; point++) roundedKw[point] = rounded(roundedKw[point]);
  return roundedKw;
}

function rounded(value: number): number {
  return roundTo(clamp(value, -MAX_HOME_KW, MAX_HOME_KW), 3);
}
