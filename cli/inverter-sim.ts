import { quote, UserError } from '../shared/errors.ts';
import { createLog } from '../shared/log.ts';
import { roundTo } from '../shared/numbers.ts';
import { systemClock } from '../shared/system-clock.ts';
import { serveModbus } from '../sim/inverter/modbus-server.ts';
import type { Plant } from '../sim/plant.ts';
import { simulatedHome } from '../sim/simulated-home.ts';
import { untilStopped } from './lifetime.ts';

export interface InverterSimOptions {
  readonly port: number;
  readonly profile: string;
  readonly seed: number;
  readonly capacityKwh: number;
  readonly maxKw: number;
  readonly efficiency: number;
  readonly socPercent: number;
}

const REPORT_EVERY_SECONDS = 60;

export async function inverterSim(options: InverterSimOptions): Promise<void> {
  const { profile, seed, capacityKwh, maxKw, efficiency, socPercent } = options;
  if (profile !== 'sunspec') throw new UserError(`--profile: ${quote(profile)} is not known; the only one is sunspec`);
  const battery = {
    capacityKwh,
    maxChargeKw: maxKw,
    maxDischargeKw: maxKw,
    retention: 1,
    chargeEfficiency: efficiency,
    dischargeEfficiency: efficiency,
  };
  const log = createLog('info');
  const stopped = untilStopped(log);
  const { plant, device } = simulatedHome({ seed, battery, socPercent }, systemClock);
  const { host, port, close } = await serveModbus(device, options.port);
  log.info({ host, port, unit: 1, profile }, 'serving Modbus TCP');

  let seconds = 0;
  let lastControl: string | undefined;
  const timer = setInterval(() => {
    const { control, ...figures } = describe(plant);
    if (control !== lastControl || ++seconds % REPORT_EVERY_SECONDS === 0) log.info(figures, control);
    lastControl = control;
  }, 1000);

  process.exitCode = await stopped;
  clearInterval(timer);
  await close();
}

function describe(plant: Plant): { control: string } & Record<string, unknown> {
  const { storedKwh, cellKw, gridKw, lowestKw, highestKw } = plant.state;
  return {
    control: lowestKw === highestKw ? `forced to ${lowestKw.toFixed(1)} kW` : 'self-consuming',
    storedKwh: roundTo(storedKwh, 3),
    batteryKw: roundTo(cellKw, 3),
    gridKw: roundTo(gridKw, 3),
    pvKw: roundTo(plant.pvKw, 3),
  };
}
