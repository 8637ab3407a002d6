import { clamp } from '../../shared/numbers.ts';
import type { CoordinatorLink } from '../../shared/protocol/link.ts';
import type { Departure, MeanDeparture } from '../../shared/protocol/messages.ts';
import { flatCurve, kwAtPrice } from '../../shared/protocol/price-curve.ts';
import { MS_PER_HOUR, MS_PER_MINUTE } from '../../shared/time/steps.ts';
import type { FeederTree } from '../negotiation/feeder-tree.ts';
import type { Negotiation } from '../negotiation/negotiation.ts';
import { type Participant, partsOf } from '../negotiation/participant.ts';

/** A gateway reports every two minutes at least, so this allows for two lost reports. */
const STALE_AFTER_MS = 7 * MS_PER_MINUTE;
/** To save traffic, an unchanged price goes out only at every second correction. */
const RENEW_AFTER_MS = 45_000;

/** Totals over the homes that have reported. */
export interface Departures {
  /** The homes whose reports are fresh, and those of them that answer to a price. */
  homes: number;
  correctingHomes: number;
  /** The departure from the plan now, as a price curve. */
  readonly curveKw: number[];
  /** The departure now at the prices in force, and its energy since the step began. */
  kw: number;
  kwh: number;
}

/** A gateway, a shard, or a part of a shard. Its figures are means per home, and the energy is carried forward. */
interface PricedPart extends Pick<MeanDeparture, 'departureKw' | 'departureKwh'> {
  homes: number;
  correctingHomes: number;
  readonly group: number;
  price: number;
}

interface Entry {
  readonly participant: Participant;
  readonly parts: readonly PricedPart[];
  timeMs: number;
  freshUntilMs: number;
  carriedToMs: number;
  pricedAtMs: number;
}

/** What the gateways have reported of their departure from one committed plan, and the price that each was given. */
export class DepartureBook {
  private readonly entries = new Map<string, Entry>();

  /** Times are by the fleet's clock. */
  constructor(
    readonly negotiation: Negotiation,
    readonly tree: FeederTree | undefined,
    private readonly link: CoordinatorLink,
  ) {}

  take(participant: Participant, report: Departure, nowMs: number): void {
    const entry = this.entries.get(participant.id) ?? this.enter(participant);
    const { timeMs } = report;
    if (timeMs <= entry.timeMs) return;
    for (let index = 0; index < entry.parts.length; index++) {
      const part = entry.parts[index];
      const means = (participant.parts && report.parts?.[index]) ?? report;
      const { departureKw } = means;
      part.departureKw = departureKw;
      part.departureKwh = means.departureKwh;
      part.homes = means.homes ?? 1;
      part.correctingHomes = means.correctingHomes ?? Number(departureKw[0] > departureKw[departureKw.length - 1]);
    }
    entry.timeMs = timeMs;
    entry.carriedToMs = clamp(timeMs, nowMs - STALE_AFTER_MS, nowMs);
    entry.freshUntilMs = report.isUnknown ? -Infinity : entry.carriedToMs + STALE_AFTER_MS;
  }

  /** For a gateway that is gone or set aside. The energy that it has reported still counts. */
  silence(id: string): void {
    const entry = this.entries.get(id);
    if (entry) entry.freshUntilMs = -Infinity;
  }

  /** The sums of each group's own homes. */
  sums(nowMs: number): Departures[] {
    const sums = this.tree?.groups.map(noDepartures) ?? [noDepartures()];
    for (const entry of this.entries.values()) {
      if (this.tree?.meters.has(entry.participant.id)) continue;
      carryForward(entry, nowMs);
      for (const { group, homes, correctingHomes, departureKw, departureKwh, price } of entry.parts) {
        const sum = sums[group];
        sum.kwh += homes * departureKwh;
        if (nowMs >= entry.freshUntilMs) continue;
        for (let point = 0; point < departureKw.length; point++) sum.curveKw[point] += homes * departureKw[point];
        sum.kw += homes * kwAtPrice(departureKw, price);
        sum.homes += homes;
        sum.correctingHomes += correctingHomes;
      }
    }
    return sums;
  }

  /** What a head meter reads, if its report is fresh. */
  readingKw(meterId: string, nowMs: number): number | undefined {
    const entry = this.entries.get(meterId);
    if (!entry || nowMs >= entry.freshUntilMs) return undefined;
    return entry.participant.offer.planKw[0] + kwAtPrice(entry.parts[0].departureKw, 0);
  }

  /** Sends each gateway its group's price. One that is not counted in the sums gets none, so it cannot move unseen. */
  announce(nowMs: number, priceByGroup: readonly number[], timeMs = Math.floor(nowMs)): void {
    const { v, run, plan, step } = this.negotiation.params;
    for (const entry of this.entries.values()) {
      if (nowMs >= entry.freshUntilMs) continue;
      carryForward(entry, nowMs);
      let isDue = Math.abs(nowMs - entry.pricedAtMs) >= RENEW_AFTER_MS;
      for (const part of entry.parts) {
        const price = priceByGroup[part.group] ?? priceByGroup[0];
        isDue ||= price !== part.price;
        part.price = price;
      }
      if (!isDue) continue;
      entry.pricedAtMs = nowMs;
      const message = { v, type: 'correction', run, plan, step, timeMs, price: entry.parts[0].price } as const;
      const parts = entry.participant.parts && entry.parts.map(({ price }) => ({ price }));
      this.link.send(entry.participant.id, parts ? { ...message, parts } : message);
    }
  }

  private enter(participant: Participant): Entry {
    const parts = partsOf(participant).map(
      ({ group }): PricedPart => ({ departureKw: [], departureKwh: 0, homes: 0, correctingHomes: 0, group, price: 0 }),
    );
    const never = -Infinity;
    const entry = { participant, parts, timeMs: never, freshUntilMs: never, carriedToMs: never, pricedAtMs: never };
    this.entries.set(participant.id, entry);
    return entry;
  }
}

export function totalOf(sums: readonly Departures[]): Departures {
  const total = noDepartures();
  for (const { homes, correctingHomes, curveKw, kw, kwh } of sums) {
    total.homes += homes;
    total.correctingHomes += correctingHomes;
    total.kw += kw;
    total.kwh += kwh;
    for (let point = 0; point < curveKw.length; point++) total.curveKw[point] += curveKw[point];
  }
  return total;
}

function noDepartures(): Departures {
  return { homes: 0, correctingHomes: 0, curveKw: flatCurve(0), kw: 0, kwh: 0 };
}

function carryForward(entry: Entry, nowMs: number): void {
  if (nowMs === entry.carriedToMs) return;
  // The fleet's clock may have been set back.
  const hours = nowMs < entry.freshUntilMs ? Math.max(nowMs - entry.carriedToMs, 0) / MS_PER_HOUR : 0;
  for (const part of entry.parts) part.departureKwh += hours * kwAtPrice(part.departureKw, part.price);
  entry.carriedToMs = nowMs;
}
