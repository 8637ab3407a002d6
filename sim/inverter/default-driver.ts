import type { Inverter } from '../../device/inverter/inverter.ts';
import type { RegisterBus } from '../../device/inverter/register-bus.ts';
import { SunSpecInverter } from '../../device/inverter/sunspec.ts';

/** The real driver, set up for a `SunSpecDevice` at the other end of the bus. */
export function defaultDriver(bus: RegisterBus): Inverter {
  return new SunSpecInverter(bus, { unit: 1, meterPositive: 'import' });
}
