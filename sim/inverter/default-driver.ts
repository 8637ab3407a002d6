import { loadProfile } from '../../device/inverter/catalogue.ts';
import { ProfileDriver } from '../../device/inverter/driver/driver.ts';
import type { Inverter } from '../../device/inverter/inverter.ts';
import type { RegisterBus } from '../../device/inverter/modbus/register-bus.ts';

/** The real driver, set up for a `SunSpecDevice` at the other end of the bus. */
export function defaultDriver(bus: RegisterBus): Inverter {
  return new ProfileDriver(bus, loadProfile('sunspec'));
}
