// Preloaded into a gateway, SIGUSR2 hangs the part that HANG names. Preloaded into `release`, it can forbid the kill.
import { Sensor } from '../../dist/device/control/sensor.js';

const { HANG } = process.env;
process.on('SIGUSR2', () => {
  if (HANG === 'event loop') Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
  else Sensor.prototype.sense = () => new Promise(() => {});
});
if (HANG === 'may not kill') {
  process.kill = () => {
    throw new Error('not permitted');
  };
}
