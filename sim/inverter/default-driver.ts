import { ProfileDriver } from '../../device/inverter/driver.ts';
import type { Inverter } from '../../device/inverter/inverter.ts';
import { loadProfile } from '../../device/inverter/profile/catalogue.ts';
import type { RegisterBus } from '../../device/inverter/register-bus.ts';

/** The real driver, set up for a `SunSpecDevice` at the other end of the bus. */
export function defaultDriver(bus: RegisterBus): Inverter {
  return new ProfileDriver(bus, loadProfile('sunspec'));
}
