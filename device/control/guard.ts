import { clamp } from '../../shared/numbers.ts';
import { acKwOf, type Battery, cellKwOf, chargeDecayOf } from '../battery.ts';
import { ceilingKwhOf, leastKw, mostKw, reserveKwhOf } from '../household/bounds.ts';
import type { Limits } from '../household/policy.ts';
import type { Observation } from './observation.ts';

export interface GuardFacts {
  readonly battery: Battery;
  readonly observation: Observation;
  readonly limits: Limits;
  /** How long the inverter would keep the setpoint if it were never written to again. */
  readonly leaseSeconds: number;
  readonly stepHours: number;
  /** The setpoint that is in force. */
  readonly presentKw: number | undefined;
  /** Load minus PV. If left out, the meter and the battery are taken to have been read at the same moment. */
  readonly netKw?: number | undefined;
  /** The least AC power at which no PV is curtailed. */
  readonly sunKw?: number | undefined;
}

/** A smaller cut is rounding, and is not reported in the reason. */
export const NOTICEABLE_KW = 0.01;
/** Deadband for following a limit at the meter: on some makes each new setpoint may be a write to flash. */
export const METER_NOISE_KW = 0.075;

/** Over an import limit, the battery gives up this much of the margin that it keeps under a cap on PV. */
const SUN_SLACK_KW = 0.05;
/** This share of the capacity before the ceiling or the reserve need not be used to keep a limit at the meter. */
const LAST_SHARE = 0.01;

/** The range in which a setpoint may stay. Near the battery's ends it reaches to rest, or each tick would move it. */
export function allowedKwOf(facts: GuardFacts, battery = facts.battery): [lowestKw: number, highestKw: number] {
  const { observation, limits, leaseSeconds, stepHours, netKw, sunKw } = facts;
  const exact = { battery, observation, limits, leaseSeconds, stepHours, presentKw: undefined, netKw, sunKw };
  return [endKwOf(-Infinity, exact), endKwOf(Infinity, exact)];
}

function endKwOf(towardsKw: number, facts: GuardFacts): number {
  const { setpointKw } = guard(towardsKw, facts);
  if (!(setpointKw * towardsKw < 0)) return setpointKw;
  const storedKwh = facts.observation.storedKwh + Math.sign(setpointKw) * LAST_SHARE * facts.battery.capacityKwh;
  return guard(towardsKw, { ...facts, observation: { ...facts.observation, storedKwh } }).setpointKw;
}

/**
 * Turns a planned AC power into a setpoint at the cells. Sun that would be curtailed is added first, and the
 * household's limits at the meter apply to that. The battery's limits apply last and take priority. They must hold for
 * a whole lease, in case the gateway dies after this write.
 */
export function guard(plannedKw: number, facts: GuardFacts): { setpointKw: number; limit: string | undefined } {
  const { battery, observation, limits } = facts;
  const { netKw = observation.gridKw - acKwOf(battery, observation.cellKw), sunKw = -Infinity } = facts;
  // Sun that a hybrid would clip adds nothing to the import, so no limit on that keeps it out of the battery.
  const highestKw = Math.max(mostKw(limits, netKw), clamp(limits.importLimitKw - netKw, sunKw - SUN_SLACK_KW, sunKw));
  // A planned power of NaN counts as 0 kW.
  const acKw = clamp(Math.max(plannedKw || 0, sunKw), leastKw(limits, netKw), highestKw);
  const { presentKw = Infinity } = facts;
  const isNoise = acKw !== plannedKw && Math.abs(cellKwOf(battery, acKw) - presentKw) < METER_NOISE_KW;
  const wantedKw = isNoise ? presentKw : cellKwOf(battery, acKw);

  const { kept, effectiveHours } = chargeDecayOf(battery, facts.leaseSeconds / 3600, facts.stepHours);
  const leftKwh = kept * observation.storedKwh;
  const charging = wantedKw > 0;
  const rateKw = charging ? cellKwOf(battery, battery.maxChargeKw) : battery.maxDischargeKw;
  const roomKwh = charging
    ? ceilingKwhOf(limits, battery.capacityKwh, observation.floorKwh) - leftKwh
    : leftKwh - reserveKwhOf(limits, battery.capacityKwh, observation.floorKwh);
  const allowedKw = clamp(roomKwh / effectiveHours, 0, rateKw);
  const setpointKw = clamp(wantedKw, -allowedKw, allowedKw) + 0;

  if (Math.abs(wantedKw - setpointKw) > NOTICEABLE_KW) {
    const edge = charging ? 'the battery is at its ceiling' : 'the battery is at its reserve';
    return { setpointKw, limit: allowedKw === rateKw ? 'that is beyond its rating' : edge };
  }
  if (!(Math.abs(acKw - plannedKw) > NOTICEABLE_KW)) return { setpointKw, limit: undefined };
  return {
    setpointKw,
    limit: acKw === sunKw ? 'PV would be curtailed' : "the household's limits at the meter come first",
  };
}
