import { inverterSchema } from '../../../device/inverter/config.ts';
import { connectInverter } from '../../../device/inverter/connect.ts';
import { FlashBudget } from '../../../device/inverter/flash-budget.ts';
import { SIMULATED } from '../../../sim/inverter/catalogue.ts';
import { MemoryStorage } from '../../../sim/memory-storage.ts';
import { Plant } from '../../../sim/plant.ts';
import { BATTERY, GRID, NOON } from '../../support/home.ts';

export const LEASE = 60;

/** Every simulated device that can be commanded. */
export const COMMANDED = [...SIMULATED.keys()].filter((name) => !/eastron|sma-hybrid/.test(name));

/**
 * A simulated device and the real driver, with time in the test's hands. `intercept` sees each request first, and
 * takes it over by throwing or by returning something.
 */
export function bench(name, options = {}) {
  const {
    build = SIMULATED.get(name)[1],
    config = {},
    loadKw = 1.7,
    pvKw = 1,
    initialKwh = 6,
    plant: extras,
  } = options;
  const battery = { ...BATTERY, chargeEfficiency: 0.9, dischargeEfficiency: 0.8, ...options.battery };
  const it = {
    nowMs: NOON,
    loadKw,
    pvKw,
    battery,
    writes: [],
    storage: new MemoryStorage(),
    intercept: () => undefined,
  };
  const household = { netKw: () => it.loadKw - it.pvKw, pvKw: () => it.pvKw };
  it.plant = new Plant({ battery, initialKwh, household, grid: GRID, nowMs: () => it.nowMs, startMs: NOON, ...extras });
  it.device = build(it.plant, 'SIM-7');
  it.bus = {
    read: async (unit, address, count, table) =>
      it.intercept({ unit, address, count, table }) ?? it.device.read(unit, address, count, table),
    write: async (unit, address, words, asBlock) => {
      if (it.intercept({ unit, address, words, asBlock }) !== undefined) return;
      it.device.write(unit, address, words, asBlock);
      it.writes.push({ address, words, asBlock, cellKw: it.cellKw() });
    },
    close() {},
  };
  const profile = SIMULATED.get(name)?.[0] ?? name;
  const parsed = inverterSchema.parse({ host: 'bench', profile, allowNoWatchdog: true, ...config });
  /** A new driver, as after a restart. */
  it.connect = () =>
    connectInverter(parsed, {
      battery,
      budget: new FlashBudget(parsed.flashWritesPerDay, it.storage, () => it.nowMs),
      sleep: async (ms) => it.wait(ms / 1000),
      open: () => it.bus,
    });
  it.inverter = it.connect();
  it.wait = (seconds) => {
    it.nowMs += 1000 * seconds;
  };
  it.cellKw = () => it.plant.state.cellKw;
  /** What the battery does when left alone. */
  it.ownKw = () => {
    const surplusKw = it.pvKw - it.loadKw;
    return surplusKw * (surplusKw > 0 ? battery.chargeEfficiency : 1 / battery.dischargeEfficiency);
  };
  return it;
}
