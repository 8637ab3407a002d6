import { TimeSteps } from '../../shared/time/steps.ts';
import { Plant } from '../../sim/home/plant.ts';

export const TIME_STEPS = new TimeSteps(30);
export const NOON = Date.UTC(2026, 0, 15, 12);
export const MINUTE = 60_000;

export const BATTERY = {
  capacityKwh: 10,
  maxChargeKw: 5,
  maxDischargeKw: 5,
  retention: 1,
  chargeEfficiency: 1,
  dischargeEfficiency: 1,
};

/** A house with a steady net load, unless its site's conditions say otherwise. */
export function plantOn(
  clock,
  { netKw = 1, initialKwh = 5, reserveKwh = 0, site, response, noiseKw, ...battery } = {},
) {
  return new Plant({
    battery: { ...BATTERY, ...battery },
    initialKwh,
    reserveKwh,
    site,
    response,
    noiseKw,
    household: { netKw: () => netKw, pvKw: () => Math.max(0, -netKw) },
    timeSteps: TIME_STEPS,
    nowMs: () => clock.uptimeMs(),
    startMs: clock.uptimeMs(),
  });
}

export function recordingLog() {
  const lines = [];
  const at = (level) => (fields, msg) => lines.push({ level, msg, ...fields });
  return { lines, debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') };
}
