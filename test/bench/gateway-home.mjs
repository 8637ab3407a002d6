// A home for gateway.mjs, with what a real one would have switched on. Its inverter runs in this process.
import { existsSync, mkdtempSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { HistoryFile } from '../../dist/device/forecast/history-file.js';
import { FileStorage } from '../../dist/device/state/file-storage.js';
import { HISTORY_DAYS } from '../../dist/shared/forecast/history.js';
import { listOf } from '../../dist/shared/numbers.js';
import { NO_LOG } from '../../dist/shared/process/log.js';
import { MS_PER_DAY, MS_PER_MINUTE, TimeSteps } from '../../dist/shared/time/steps.js';
import { generatedHome } from '../../dist/sim/home/generated-home.js';
import { simulatedDevice } from '../../dist/sim/inverter/catalogue.js';
import { serveModbus, serveSerial } from '../../dist/sim/inverter/modbus-server.js';
import { simulatedHome } from '../../dist/sim/inverter/simulated-home.js';
import { configIn, credentialsOf, folder, launch } from './gateway-processes.mjs';

const PROFILE = 'fronius';
const BATTERY = { capacityKwh: 10, maxChargeKw: 5, maxDischargeKw: 5 };
const HOUSEHOLD = {
  reservePercent: 10,
  ceilingPercent: 95,
  importLimitKw: 9,
  exportLimitKw: 6,
  wearCostPerKwh: 0.05,
  showCharge: true,
  schedule: [
    { months: [12, 1, 2, 3], reservePercent: 15 },
    { from: '22:00', until: '06:00', days: ['fri', 'sat'], batteryExport: false },
    { from: '17:00', until: '20:00', gridCharging: false },
  ],
  tariff: { file: 'prices.csv', importSurcharge: 0.18, exportPrice: 0.06 },
};
/** A week of quarter hours, which is how far back a missing price is looked for, and today's and tomorrow's. */
const PRICE_DAYS = { before: 7, ahead: 2 };
const QUARTER_HOUR_MS = 15 * MS_PER_MINUTE;

function writePrices(place, nowMs) {
  const firstMs = (Math.floor(nowMs / MS_PER_DAY) - PRICE_DAYS.before) * MS_PER_DAY;
  const rows = listOf(96 * (PRICE_DAYS.before + PRICE_DAYS.ahead), (n) => {
    const timeMs = firstMs + n * QUARTER_HOUR_MS;
    const price = 90 - 50 * Math.cos((4 * Math.PI * timeMs) / MS_PER_DAY) + 20 * Math.sin(timeMs);
    return `${new Date(timeMs).toISOString()},${price.toFixed(2)}\n`;
  });
  writeFileSync(join(place, 'prices.csv'), `time,EUR/MWh\n${rows.join('')}`);
}

/** The file is pruned when it holds twice the days that are kept. That comes after three hours. */
function writeHistory(stateDir, seed, nowMs) {
  const timeSteps = new TimeSteps(30);
  const home = generatedHome({ seed: 1, latitudeDegrees: 45, utcOffsetMinutes: 0 }, seed, timeSteps);
  const steps = listOf((2 * HISTORY_DAYS - 0.125) * timeSteps.perDay, (n) => timeSteps.stepAt(nowMs) - 1 - n);
  const netKw = new Map(steps.map((step) => [step, home.netKw(step)]));
  new HistoryFile(new FileStorage(stateDir), timeSteps, NO_LOG).seed(netKw);
}

async function serveOnSerialPort(device, place) {
  const [near, far] = [join(place, 'near'), join(place, 'far')];
  launch(['socat', `pty,raw,echo=0,link=${near}`, `pty,raw,echo=0,link=${far}`]);
  while (!existsSync(near) || !existsSync(far)) await sleep(10);
  const line = { baudRate: 115_200, parity: 'none', stopBits: 1 };
  await serveSerial(device, { path: far, ...line });
  return { link: 'serial', path: near, ...line };
}

/** Gives the arguments of the home's gateway. `more` are further keys of its config. */
export async function openHome({ id, seed, brokerPort, clock, isSerial = false, more = {} }) {
  const place = mkdtempSync(join(folder, `${id}-`));
  const battery = { ...BATTERY, retention: 1, chargeEfficiency: 0.95, dischargeEfficiency: 0.95 };
  const { plant } = simulatedHome({ seed, battery, socPercent: 50, hasDetail: true, noiseKw: 0.02 }, clock);
  const { device } = simulatedDevice(PROFILE, plant, id);
  const link = isSerial
    ? await serveOnSerialPort(device, place)
    : { host: '127.0.0.1', port: (await serveModbus(device, 0)).port };
  writePrices(place, clock.nowMs());
  writeHistory(join(place, 'state'), seed, clock.nowMs());
  const config = {
    id,
    broker: { url: `mqtts://127.0.0.1:${brokerPort}`, credentials: credentialsOf(`gateway.${id}`) },
    // The pauses between requests would pass in real time.
    inverter: { ...link, profile: PROFILE, gapMs: 0, connectDelayMs: 0 },
    battery: BATTERY,
    household: HOUSEHOLD,
    timezone: 'Europe/Berlin',
    stateDir: 'state',
    ...more,
  };
  return { args: ['gateway', ...configIn(place, config)], renewPrices: () => writePrices(place, clock.nowMs()) };
}
