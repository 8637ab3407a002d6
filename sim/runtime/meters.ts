import { cellKwOf } from '../../device/battery.ts';
import type { CommittedPlan } from '../../device/control/decide.ts';
import type { Plant } from '../home/plant.ts';
import type { Losses } from '../result-types.ts';
import type { Home } from '../scenario/scenario.ts';

const ROUNDING_KWH = 1e-9;

/** One home's totals over a run. */
export interface HomeTotals {
  /** In the tariff's currency, with import and export netted within each step. */
  bill: number;
  dischargedKwh: number;
  meterKwh: number;
  storedKwh: number;
}

/** Reads every home's meter and battery at the end of each step. */
export class Meters {
  /** Means per home. */
  readonly demandKw: number[] = [];
  readonly storedKwh: number[] = [];
  readonly totals: HomeTotals[];

  constructor(
    private readonly homes: readonly Home[],
    private readonly plants: readonly Plant[],
  ) {
    this.totals = homes.map(({ initialKwh }) => ({ bill: 0, dischargedKwh: 0, meterKwh: 0, storedKwh: initialKwh }));
  }

  /** Summed over the homes. */
  get losses(): Losses {
    const losses: Losses = {};
    for (const { tallies } of this.plants) {
      for (const key of ['curtailedKwh', 'unservedKwh', 'crossChargedKwh'] as const)
        if (tallies[key] > ROUNDING_KWH) losses[key] = (losses[key] ?? 0) + tallies[key];
    }
    return losses;
  }

  read(step: number): void {
    let [sumKw, sumKwh] = [0, 0];
    this.totals.forEach((total, index) => {
      const { battery, householdPolicy } = this.homes[index];
      const { meterKwh, storedKwh } = this.plants[index].state;
      const { importPrice, exportPrice } = householdPolicy.pricesAt(step);
      const drawnKwh = meterKwh - total.meterKwh;
      total.bill += drawnKwh * (drawnKwh > 0 ? importPrice : exportPrice);
      total.dischargedKwh += Math.max(battery.retention * total.storedKwh - storedKwh, 0);
      total.meterKwh = meterKwh;
      total.storedKwh = storedKwh;
      sumKw += drawnKwh / this.plants[index].options.timeSteps.hours;
      sumKwh += storedKwh;
    });
    this.demandKw.push(sumKw / this.homes.length);
    this.storedKwh.push(sumKwh / this.homes.length);
  }
}

export interface HomeResult {
  readonly id: string;
  /** `null` with no tariff. */
  readonly bill: number | null;
  /** Energy discharged, over capacity. */
  readonly cycles: number;
  readonly selfConsumption: Pick<HomeResult, 'bill' | 'cycles'>;
  /** The compensation for a higher bill and more wear than under self-consumption. */
  readonly payment: number;
}

export function homeResultOf(
  { id, battery, householdPolicy }: Home,
  coordinated: HomeTotals,
  alone: HomeTotals,
): HomeResult {
  const { tariff, wearCostPerKwh } = householdPolicy.settings;
  const figuresOf = ({ bill, dischargedKwh }: HomeTotals): HomeResult['selfConsumption'] => ({
    bill: tariff ? bill : null,
    cycles: battery.capacityKwh > 0 ? dischargedKwh / battery.capacityKwh : 0,
  });
  const extraWear = wearCostPerKwh * (coordinated.dischargedKwh - alone.dischargedKwh);
  return {
    id,
    ...figuresOf(coordinated),
    selfConsumption: figuresOf(alone),
    payment: Math.max(coordinated.bill - alone.bill + extraWear, 0),
  };
}

/**
 * The energy that a plan's net powers would store above the ceiling. The plan assumes that it is lost in conversion.
 */
export function plannedWasteKwh(
  { battery, householdPolicy }: Home,
  storedKwh: number,
  plan: CommittedPlan,
  stepHours: number,
): number {
  if (battery.chargeEfficiency * battery.dischargeEfficiency === 1) return 0;
  let wasteKwh = 0;
  for (let n = 0; n < plan.powerKw.length; n++) {
    const keptKwh = battery.retention * storedKwh;
    const ceilingKwh = Math.max(
      (householdPolicy.limitsAt(plan.firstStep + n).ceilingPercent / 100) * battery.capacityKwh,
      keptKwh,
    );
    storedKwh = keptKwh + stepHours * cellKwOf(battery, plan.powerKw[n]);
    if (storedKwh <= ceilingKwh) continue;
    wasteKwh += storedKwh - ceilingKwh;
    storedKwh = ceilingKwh;
  }
  return wasteKwh;
}
