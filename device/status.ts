import { roundTo } from '../shared/numbers.ts';
import { formatInstant } from '../shared/time/instant.ts';
import type { TimeSteps } from '../shared/time/steps.ts';
import { VERSION } from '../shared/version.ts';
import type { GatewayState } from './control/decide.ts';
import { EARLIEST_PLAUSIBLE_MS } from './fleet/fleet-time.ts';
import type { Gateway, GatewayStatus } from './gateway.ts';
import type { SavingsDocument, SavingsSample } from './household/savings.ts';

/** What a gateway says of its battery. Powers are at the cells, but for the plan's, which are on the AC side. */
export interface StatusDocument {
  readonly id: string;
  readonly version: string;
  readonly state: GatewayState;
  readonly reason: string;
  readonly paused: boolean;
  readonly setpointKw: number | null;
  readonly batteryKw: number | null;
  readonly gridKw: number | null;
  readonly socPercent: number | null;
  readonly reservePercent: number | null;
  /** What is left of the latest plan. */
  readonly plan: readonly { readonly time: string; readonly powerKw: number }[];
  readonly savings?: SavingsDocument | null;
}

/** What `evenkeel status --json` prints. */
export interface StatusAnswer extends StatusDocument {
  /** Why the last attempt to reach the fleet's broker failed, unless it has been reached since. */
  readonly brokerProblem: string | null;
  /** Why the coordinator refuses this gateway's messages, while it does. */
  readonly setAside: string | null;
  /** Why the owner's inverter settings are not known, if they are not. */
  readonly settingsProblem: string | null;
  /** `null` unless the inverter's watchdog needs a proof. */
  readonly watchdogProof: { readonly isProved: boolean; readonly detail: string } | null;
}

export function statusDocumentOf(id: string, timeSteps: TimeSteps, status: GatewayStatus): StatusDocument {
  const { state, reason, setpointKw, observation, plan, overrides, timeMs } = status;
  const { capacityKwh } = status.battery;
  const kw = (value: number | null | undefined): number | null =>
    typeof value === 'number' ? roundTo(value, 3) : null;
  const percent = (kwh: number | undefined): number | null =>
    kwh === undefined || capacityKwh === 0 ? null : roundTo((100 * kwh) / capacityKwh, 1);
  return {
    id,
    version: VERSION,
    state,
    reason,
    paused: overrides.paused,
    setpointKw: kw(setpointKw),
    batteryKw: capacityKwh === 0 ? null : kw(observation?.cellKw),
    gridKw: kw(observation?.gridKw),
    socPercent: percent(observation?.storedKwh),
    reservePercent: percent(status.reserveKwh),
    plan: (plan?.powerKw ?? []).flatMap((powerKw, n) => {
      const step = (plan?.firstStep ?? 0) + n;
      return step < timeSteps.stepAt(timeMs)
        ? []
        : { time: formatInstant(timeSteps.startMs(step)), powerKw: roundTo(powerKw, 3) };
    }),
  };
}

/** `undefined` while the meter says nothing of what self-consumption would have done, or the date is not known. */
export function savingsSampleOf({ status, settings }: Gateway, uptimeMs: number): SavingsSample | undefined {
  const { state, observation, battery, timeMs, reserveKwh, setpointKw } = status;
  if (!observation || battery.capacityKwh === 0 || state === 'outage' || state === 'fault') return undefined;
  if (timeMs < EARLIEST_PLAUSIBLE_MS) return undefined;
  const { householdPolicy, timeSteps } = settings;
  const { gridKw, cellKw, storedKwh } = observation;
  return {
    ...{ timeMs, uptimeMs, battery, gridKw, cellKw, storedKwh, reserveKwh },
    isCommanded: setpointKw !== null,
    prices: householdPolicy.pricesAt(timeSteps.stepAt(timeMs)),
    wearCostPerKwh: householdPolicy.settings.wearCostPerKwh,
  };
}
