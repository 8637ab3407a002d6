import { MS_PER_MINUTE } from '../../../shared/time/steps.ts';
import { acKwOf } from '../../battery.ts';
import { ceilingKwhOf, reserveKwhOf } from '../../household/bounds.ts';
import type { Limits } from '../../household/policy.ts';
import { METER_NOISE_KW } from '../guard.ts';
import { Streak } from '../streak.ts';
import type { SiteFacts } from './trial.ts';

/** A passing cloud must not take the battery back and forth. */
const RETURN_AFTER_MS = MS_PER_MINUTE;
/** The inverter's own control knows nothing of the household's reserve and ceiling, so it is kept this far from them. */
const CLEARANCE_SHARE = 0.01;

/**
 * On a zero-export site, a setpoint that would draw nothing from the grid only keeps sun out of the battery. The
 * inverter's own control gives the same zero at the meter and loses none, so it gets the battery for that time.
 */
export class ZeroExport {
  private isYielding = false;
  private readonly wantsImport = new Streak();

  /** `setpointKw` is `null` if there is none, or the site may export. */
  yields(setpointKw: number | null, exportCapKw: number, facts: SiteFacts, limits: Limits): boolean {
    const { battery, storedKwh, floorKwh } = facts;
    const { capacityKwh } = battery;
    const clearanceKwh = CLEARANCE_SHARE * capacityKwh;
    const ceilingKwh = ceilingKwhOf(limits, capacityKwh, floorKwh);
    const isAtCeiling = ceilingKwh < capacityKwh && storedKwh > ceilingKwh - clearanceKwh;
    const isAtReserve = storedKwh < reserveKwhOf(limits, capacityKwh, floorKwh) + clearanceKwh;
    const imports = facts.netKw + acKwOf(battery, setpointKw ?? 0) > METER_NOISE_KW - exportCapKw;
    const importMs = this.wantsImport.lengthMs(imports, facts.atUptimeMs);
    const mayStay = this.isYielding && importMs < RETURN_AFTER_MS && !isAtReserve;
    const drainsReserve = isAtReserve && facts.setpointKw === undefined && facts.cellKw < 0;
    this.isYielding = setpointKw !== null && !isAtCeiling && !drainsReserve && (!imports || mayStay);
    return this.isYielding;
  }
}
