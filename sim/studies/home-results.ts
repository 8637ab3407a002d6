import { cellKwOf } from '../../device/battery.ts';
import type { CommittedPlan } from '../../device/control/decide.ts';
import type { HomeResult } from '../result-types.ts';
import type { HomeTotals } from '../runtime/meters.ts';
import type { Home } from '../scenario/scenario.ts';

export function homeResultOf(
  { id, battery, householdPolicy }: Home,
  coordinated: HomeTotals,
  alone: HomeTotals,
): HomeResult {
  const { tariff, wearCostPerKwh } = householdPolicy.settings;
  const figuresOf = ({ bill, dischargedKwh, resoldKwh }: HomeTotals): HomeResult['selfConsumption'] => ({
    bill: tariff ? bill : null,
    cycles: battery.capacityKwh > 0 ? dischargedKwh / battery.capacityKwh : 0,
    resoldKwh,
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
