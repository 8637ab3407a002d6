import { loadProfile } from '../../../../dist/device/inverter/catalogue.js';
import { SIMULATED } from '../../../../dist/sim/inverter/catalogue.js';
import { LIVELY_PACE } from '../../../../dist/sim/runtime/fleet.js';
import { CUT_OFF } from './home-facts.mjs';

/** The most writes to one register in the hour of a run, restoring included; see docs/reference/devices.md. */
const WRITE_BUDGET = { flash: 34, unknown: 65 };
/** The flash settings of the simulated SunSpec devices, whose addresses are in no profile. */
const SUNSPEC_FLASH = { sunspec: [40_235, 40_237], 'sunspec-704': [40_299, 40_302, 40_306, 40_307] };

/** Checks each command as it reaches the plant. Returns a check of the command that stands. */
export function watchCommands(plant, { has, battery, lapseSeconds }, clock, breach) {
  let writtenAtMs = 0;
  const written = (isForced, revertSeconds) => {
    writtenAtMs = clock.nowMs();
    if (isForced && (revertSeconds || Infinity) > lapseSeconds) breach('forced with no revert timer');
  };
  const [setWindow, setAim] = [plant.setWindow.bind(plant), plant.setAim.bind(plant)];
  plant.setWindow = (lowestKw, highestKw, revertSeconds) => {
    written(lowestKw >= 0 || highestKw <= 0, revertSeconds);
    if (lowestKw > battery.maxChargeKw || -highestKw > battery.maxDischargeKw) breach('forced beyond its rating');
    setWindow(lowestKw, highestKw, revertSeconds);
  };
  plant.setAim = (aim, revertSeconds) => {
    written(true, revertSeconds);
    setAim(aim, revertSeconds);
  };
  return (nowMs) => {
    const { storedKwh, lowestKw, highestKw, aim } = plant.state;
    if ((aim || lowestKw >= 0 || highestKw <= 0) && nowMs - writtenAtMs > 1000 * lapseSeconds)
      breach('a lease was outlived');
    // No gateway can know the charge while it reads false, or end a command that has no timer while it is cut off.
    if (has(['false-soc'], nowMs, Math.min(lapseSeconds, 120))) return;
    if (lapseSeconds === Infinity && has(CUT_OFF, nowMs, LIVELY_PACE.tickSeconds)) return;
    if (lowestKw > 0.05 && storedKwh >= battery.capacityKwh) breach('forced to charge when full');
    if (highestKw < -0.05 && storedKwh <= 0) breach('forced to discharge when empty');
  };
}

/** Counts the writes that reach each register that is not known to be in RAM. */
export function watchWrites(bus, { profile }, breach) {
  const points = Object.values(loadProfile(SIMULATED.get(profile)[0]).points);
  const left = new Map((SUNSPEC_FLASH[profile] ?? []).map((address) => [address, WRITE_BUDGET.flash]));
  for (const { address, memory } of points)
    if (address && WRITE_BUDGET[memory]) left.set(address, WRITE_BUDGET[memory]);
  const write = bus.write;
  bus.write = async (unit, first, words, asBlock) => {
    await write(unit, first, words, asBlock);
    for (let address = first; address < first + words.length; address++) {
      if (left.get(address) === 0) breach(`register ${address} is over its write budget`);
      if (left.has(address)) left.set(address, left.get(address) - 1);
    }
  };
}
