import type { SerialOptions } from '../../device/inverter/modbus/serial-port.ts';
import { quote, UserError } from '../../shared/errors.ts';
import { roundTo } from '../../shared/numbers.ts';
import { createLog, type Log } from '../../shared/process/log.ts';
import { INSTANT_EXAMPLE, parseInstant } from '../../shared/time/instant.ts';
import { TimeSteps } from '../../shared/time/steps.ts';
import { systemClock } from '../../shared/time/system-clock.ts';
import { type Faults, faultPeriodsOf, scheduledFaults } from '../../sim/home/inverter-faults.ts';
import type { Plant } from '../../sim/home/plant.ts';
import type { SiteOptions, SiteTraits } from '../../sim/home/site.ts';
import { conditionsUnder } from '../../sim/home/site-faults.ts';
import { simulatedDevice } from '../../sim/inverter/catalogue.ts';
import { DumpDevice } from '../../sim/inverter/dump-device.ts';
import { EastronMeter } from '../../sim/inverter/makes/eastron.ts';
import { serveModbus, serveSerial } from '../../sim/inverter/modbus-server.ts';
import { flashWritesOf, type RegisterDevice, sharedLink } from '../../sim/inverter/register-device.ts';
import { simulatedHome } from '../../sim/inverter/simulated-home.ts';
import { replayedHome } from '../../sim/scenario/replayed-home.ts';
import { untilStopped } from '../support/shutdown.ts';

export interface InverterSimOptions extends Omit<SerialOptions, 'path'>, Omit<SiteTraits, 'secondBattery'> {
  readonly port: number;
  readonly listen?: string;
  readonly rtuOverTcp?: boolean;
  readonly serial?: string;
  readonly profile: string;
  readonly dump?: string;
  readonly meterUnit?: number;
  readonly seed: number;
  readonly data?: string;
  readonly home?: string;
  readonly from?: string;
  readonly capacityKwh: number;
  readonly maxKw: number;
  readonly efficiency: number;
  readonly socPercent: number;
  readonly delaySeconds?: number;
  readonly rampKwPerSecond?: number;
  readonly noiseKw?: number;
  readonly secondBatteryKwh?: number;
  readonly latencyMs?: number;
  readonly fault?: string[];
}

interface Server {
  readonly ended?: Promise<void>;
  close(): Promise<void>;
}

const REPORT_EVERY_SECONDS = 60;

export async function inverterSim(options: InverterSimOptions): Promise<void> {
  const faults = scheduledFaults(options.fault ?? [], systemClock.uptimeMs);
  const plant = plantOf(options, faults);
  const dump = options.dump === undefined ? undefined : new DumpDevice(options.dump);
  const { device, unit } = dump
    ? { device: dump, unit: dump.unit }
    : simulatedDevice(options.profile, plant, `SIM-${options.seed}`);
  const { meterUnit } = options;
  if (meterUnit !== undefined && meterUnit === unit) throw new UserError(`--meter-unit: the inverter is unit ${unit}`);
  const log = createLog('info');
  const stopped = untilStopped(log);
  const devices = meterUnit === undefined ? device : sharedLink(new EastronMeter(plant, meterUnit), device);
  const server = await serve(devices, unit, options, faults, log);

  let seconds = 0;
  let lastControl: string | undefined;
  const timer = setInterval(() => {
    const { control, ...figures } = describe(plant);
    const flashWrites = flashWritesOf(device) || undefined;
    if (!dump && (control !== lastControl || ++seconds % REPORT_EVERY_SECONDS === 0))
      log.info({ ...figures, flashWrites }, control);
    lastControl = control;
  }, 1000);

  const exitCode = await Promise.race([stopped, ...(server.ended ? [server.ended] : [])]);
  if (exitCode === undefined) log.error({ path: options.serial }, 'the serial port is gone');
  process.exitCode = exitCode ?? 1;
  clearInterval(timer);
  await server.close();
}

function plantOf(options: InverterSimOptions, faults: Faults): Plant {
  const { seed, capacityKwh, maxKw, efficiency, socPercent, noiseKw, data: file, home, from } = options;
  const { delaySeconds = 0, rampKwPerSecond = Infinity } = options;
  const battery = {
    capacityKwh,
    maxChargeKw: maxKw,
    maxDischargeKw: maxKw,
    retention: 1,
    chargeEfficiency: efficiency,
    dischargeEfficiency: efficiency,
  };
  if (file === undefined && (home ?? from) !== undefined) throw new UserError('--home and --from: need --data');
  const fromMs = from === undefined ? undefined : parseInstant(from)?.timeMs;
  if (from !== undefined && fromMs === undefined) {
    throw new UserError(`--from: must be a time with its UTC offset, such as ${INSTANT_EXAMPLE}, not ${quote(from)}`);
  }
  const timeSteps = new TimeSteps(5);
  const household =
    file === undefined ? undefined : replayedHome({ file, home, fromMs }, timeSteps, systemClock.nowMs());
  const response = delaySeconds > 0 || rampKwPerSecond < Infinity ? { delaySeconds, rampKwPerSecond } : undefined;
  const site = siteOf(options);
  return simulatedHome(
    { seed, battery, socPercent, timeSteps, household, hasDetail: true, response, noiseKw, faults, site },
    systemClock,
  ).plant;
}

function siteOf(options: InverterSimOptions): SiteOptions {
  const { secondBatteryKwh: capacityKwh, maxKw, fault = [] } = options;
  // Conditions change on whole seconds, and a fault with no start must be there for the first request.
  const startMs = 1000 * Math.floor(systemClock.nowMs() / 1000);
  return {
    ...options,
    secondBattery: capacityKwh ? { capacityKwh, maxKw } : undefined,
    conditionsAt: conditionsUnder(faultPeriodsOf(fault, startMs)),
  };
}

async function serve(
  device: RegisterDevice,
  unit: number | undefined,
  options: InverterSimOptions,
  faults: Faults,
  log: Log,
): Promise<Server> {
  const { serial: path, latencyMs, rtuOverTcp } = options;
  const profile = options.dump ?? options.profile;
  if (path !== undefined) {
    const server = await serveSerial(device, { ...options, path }, { faults, latencyMs });
    log.info({ path, unit, profile }, 'serving Modbus RTU');
    return server;
  }
  const framing = rtuOverTcp ? 'rtu' : 'tcp';
  const server = await serveModbus(device, options.port, { host: options.listen, framing, faults, latencyMs });
  log.info(
    { host: server.host, port: server.port, unit, profile },
    `serving Modbus ${rtuOverTcp ? 'RTU over TCP' : 'TCP'}`,
  );
  return server;
}

function describe(plant: Plant): { control: string } & Record<string, unknown> {
  const { storedKwh, cellKw, gridKw, lowestKw, highestKw, aim } = plant.state;
  const { curtailedKw, unservedKw, secondKw } = plant.flows;
  const others = Object.entries({ curtailedKw, unservedKw, secondKw }).map(([key, kw]) => [key, roundTo(kw, 3)]);
  const free = aim ? `keeping the ${aim.at} at ${aim.kw.toFixed(1)} kW` : 'self-consuming';
  return {
    control: lowestKw === highestKw ? `forced to ${lowestKw.toFixed(1)} kW` : free,
    storedKwh: roundTo(storedKwh, 3),
    batteryKw: roundTo(cellKw, 3),
    gridKw: roundTo(gridKw, 3),
    pvKw: roundTo(plant.pvKw, 3),
    ...Object.fromEntries(others.filter(([, kw]) => kw !== 0)),
  };
}
