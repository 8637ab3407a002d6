import { addScaled, listOf } from '../../shared/numbers.ts';
import type { CollectedOffers } from '../fleet/collected-offers.ts';
import type { Group } from '../fleet/groups.ts';
import type { FeederOutcome, StepOutcome } from '../fleet/outcome.ts';
import { type FirmLimits, keptWithinKw } from '../optimiser/firm-limits.ts';
import { type FirmLimit, LimitPrices } from '../optimiser/limit-prices.ts';
import { excessKw } from '../optimiser/objective.ts';
import type { Iterate } from '../optimiser/optimiser.ts';
import type { Bounds } from '../tube/limit.ts';
import { type HeadMeters, headReadingOf } from './head-meters.ts';
import { type ForecastRecord, nextRecord, WASTE_SHARE } from './limit-margins.ts';

/** The fleet or a feeder, with the feeders below it. */
interface Totals {
  homes: number;
  weight: number;
  sizeKw: number;
  readonly idleKw: Float64Array;
  readonly netKw: Float64Array;
  readonly lastStep: { netKw: number; demandKw: number };
  meter: FeederOutcome['meter'];
}

/** The firm limits of one negotiation. */
export interface LimitedPlan {
  readonly prices: LimitPrices;
  /** Call once the plan is committed. It learns from the head meters, and keeps the multipliers for the next plan. */
  conclude(committed: Iterate): Pick<StepOutcome, 'feeders' | 'firm' | 'unsplit'>;
}

/** Turns the operator's firm limits and the homes' offers into the optimiser's limits, and its plan into outcomes. */
export class FeederPlanner {
  /** What the last plan left, by feeder or `undefined` for the fleet. */
  private last = new Map<string | undefined, { record: ForecastRecord; multipliers: readonly number[] }>();

  constructor(
    private readonly headMeters: HeadMeters,
    private readonly countsOnWaste = false,
  ) {}

  /** `offsetsKw` corrects each home's forecast. */
  begin(
    offers: CollectedOffers,
    { feeders, fleet }: FirmLimits,
    offsetsKw?: readonly number[],
  ): LimitedPlan | undefined {
    const { negotiation, tree, groups, fleetMeans } = offers;
    if (!tree || !groups) return undefined;
    const { step, horizon } = negotiation.params;
    const byName = new Map(feeders.map((feeder) => [feeder.name as string | undefined, feeder]));
    const totals = groups.map((group) => totalsOf(group, offsetsKw));
    for (let at = groups.length - 1; at > 0; at--) {
      const { name, parent } = tree.groups[at];
      const meterId = byName.get(name)?.meter;
      if (meterId !== undefined) this.addOtherLoad(totals[at], meterId, offers);
      if (parent > 0) addTo(totals[parent], totals[at]);
    }
    // The fleet is its homes alone, without the other load on their feeders.
    for (const group of groups.slice(1)) addTo(totals[0], totalsOf(group));
    totals[0].idleKw.set(fleetMeans.idleKw.map((kw, n) => (kw + (offsetsKw?.[n] ?? 0)) * fleetMeans.homes));
    const records = tree.groups.map(({ name }, at) => {
      const { homes, netKw, meter, lastStep } = totals[at];
      const latest = { step, homes, forecastKw: netKw[0], meterState: meter?.state };
      return nextRecord(this.last.get(name)?.record, latest, lastStep.netKw);
    });
    const limits = tree.groups.map(({ name, parent }, at): FirmLimit => {
      const { homes, weight, sizeKw, idleKw } = totals[at];
      const { lowerKw, upperKw } =
        byName.get(name) ?? totalBoundsOf(at === 0 ? fleet : undefined, fleetMeans.homes, horizon);
      const errorKw = Math.sqrt(records[at].meanSquareErrorKw2);
      const wasteKw = this.countsOnWaste ? 0 : WASTE_SHARE * sizeKw;
      return { parent, group: groups[at], homes, weight, idleKw: [...idleKw], lowerKw, upperKw, errorKw, wasteKw };
    });
    const multipliers = tree.groups.map(({ name }) => {
      const last = this.last.get(name);
      return last && step >= last.record.step ? last.multipliers.slice(step - last.record.step) : undefined;
    });
    const prices = new LimitPrices(limits, multipliers, negotiation.params.householdWeight);

    const conclude: LimitedPlan['conclude'] = ({ demandKw, totalsKw }) => {
      this.last = new Map(
        tree.groups.map(({ name }, at) => [name, { record: records[at], multipliers: prices.keptMultipliers(at) }]),
      );
      const unsplit = negotiation.homes
        .filter(({ id, parts }) => tree.shardParts.has(id) && !parts)
        .map(({ id }) => id);
      const outcomes = feeders.flatMap(({ name, parent = null }): FeederOutcome[] => {
        const at = tree.groupNamed(name);
        if (at === 0) return [];
        const { homes, netKw, lastStep, meter } = totals[at];
        const { lowerKw, upperKw } = limits[at];
        // What the batteries of an unsplit shard did on this feeder is not known, and would be learned as load.
        if (meter?.state === 'measuring' && unsplit.length === 0)
          this.headMeters.record(meter.id, step - 1, lastStep.netKw);
        const measured = homes > 0 || meter?.state === 'measuring' ? { step: step - 1, ...lastStep } : null;
        const violationKw = violationOf(limits[at], totalsKw[at], keptWithinKw(homes));
        const planned = { demandKw: totalsKw[at], netKw: [...netKw], lowerKw, upperKw, violationKw };
        return [{ name, parent, homes, ...planned, measured, meter }];
      });
      const perHomeKw = keptWithinKw(fleetMeans.homes) / fleetMeans.homes;
      return {
        ...(outcomes.length > 0 && { feeders: outcomes }),
        ...(fleet && { firm: { ...fleet, violationKw: violationOf(fleet, demandKw, perHomeKw) } }),
        ...(unsplit.length > 0 && { unsplit }),
      };
    };
    return { prices, conclude };
  }

  /**
   * The other load is the forecast of all the load behind the meter, less what is already counted there. So nothing is
   * counted twice, even when a home gets a gateway or a meter further down fails.
   */
  private addOtherLoad(totals: Totals, id: string, { negotiation }: CollectedOffers): void {
    const { step, horizon } = negotiation.params;
    const { lastStep, idleKw, netKw } = totals;
    const readingKw = headReadingOf(negotiation.participants.get(id)?.offer);
    const latestKw = (readingKw ?? Number.NaN) - (lastStep.demandKw - lastStep.netKw);
    const forecastKw = this.headMeters.forecastKw(id, step, horizon, latestKw);
    totals.meter = { id, state: readingKw !== undefined ? 'measuring' : forecastKw ? 'failed' : 'unknown' };
    if (!forecastKw) return;
    const otherKw = forecastKw.map((kw, n) => kw - netKw[n]);
    addScaled(idleKw, otherKw, 1);
    addScaled(netKw, otherKw, 1);
    const lastOtherKw = readingKw === undefined ? otherKw[0] : readingKw - lastStep.demandKw;
    lastStep.netKw += lastOtherKw;
    lastStep.demandKw += lastOtherKw;
  }
}

function totalsOf(
  { homes, weight, sizeKw, idleKw, forecastKw, lastStep }: Group,
  offsetsKw?: readonly number[],
): Totals {
  return {
    homes,
    weight: homes * weight,
    sizeKw: homes * sizeKw,
    idleKw: Float64Array.from(idleKw, (kw, n) => homes * (kw + (offsetsKw?.[n] ?? 0))),
    netKw: Float64Array.from(forecastKw, (kw) => homes * kw),
    lastStep: { netKw: homes * lastStep.netKw, demandKw: homes * lastStep.demandKw },
    meter: null,
  };
}

function addTo(sum: Totals, below: Totals): void {
  sum.homes += below.homes;
  sum.weight += below.weight;
  sum.sizeKw += below.sizeKw;
  addScaled(sum.idleKw, below.idleKw, 1);
  addScaled(sum.netKw, below.netKw, 1);
  sum.lastStep.netKw += below.lastStep.netKw;
  sum.lastStep.demandKw += below.lastStep.demandKw;
}

function violationOf(bounds: Bounds, demandKw: readonly number[], withinKw: number): number[] {
  return demandKw.map((kw, n) => excessKw(kw, n, bounds)).map((kw) => (Math.abs(kw) > withinKw ? kw : 0));
}

/** From bounds per home. With none, both sides are open. */
function totalBoundsOf(perHome: Bounds | undefined, homes: number, steps: number): Bounds {
  return {
    lowerKw: listOf(steps, (n) => (perHome ? perHome.lowerKw[n] * homes : -Infinity)),
    upperKw: listOf(steps, (n) => (perHome ? perHome.upperKw[n] * homes : Infinity)),
  };
}
