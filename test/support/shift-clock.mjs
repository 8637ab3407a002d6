// Loaded before a command, so that a test need not wait minutes for a boundary. It moves the wall clock and, with
// CLOCK_SPEED, makes every clock and timer run faster from the moment CLOCK_EPOCH_MS.
import { syncBuiltinESMExports } from 'node:module';
import timers from 'node:timers/promises';

const shiftMs = Number(process.env.CLOCK_SHIFT_MS);
const speed = Number(process.env.CLOCK_SPEED ?? 1);
const epochMs = Number(process.env.CLOCK_EPOCH_MS ?? 0);
const RealDate = Date;
const now = () => epochMs + speed * (RealDate.now() - epochMs) + shiftMs;

globalThis.Date = class extends RealDate {
  constructor(...parts) {
    super(...(parts.length > 0 ? parts : [now()]));
  }

  static now() {
    return now();
  }
};

if (speed !== 1) {
  const [uptime, timeout, sleep] = [performance.now.bind(performance), setTimeout, timers.setTimeout];
  performance.now = () => speed * uptime();
  globalThis.setTimeout = (task, delayMs, ...rest) => timeout(task, delayMs / speed, ...rest);
  timers.setTimeout = (delayMs, ...rest) => sleep(delayMs / speed, ...rest);
  syncBuiltinESMExports();
}
