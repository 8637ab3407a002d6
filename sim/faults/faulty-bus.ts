import type { Inverter } from '../../device/inverter/inverter.ts';
import { ModbusRefusal, type RegisterBus } from '../../device/inverter/modbus/register-bus.ts';
import type { FaultKind } from '../scenario/fault-list.ts';
import type { FaultInjector } from './injector.ts';

export const INVERTER_FAULTS: FaultKind[] = [
  'inverter-silent',
  'absurd-readings',
  'writes-refused',
  'writes-ignored',
  'other-controller',
];

// Addresses in the simulated SunSpec device.
const CHARGE_PERCENT = 40_228;
const METER_SCALE = 40_268;

const CORRUPT_WORDS: readonly (readonly [number, number])[] = [
  [CHARGE_PERCENT, 0xffff],
  [CHARGE_PERCENT, 65_000],
  [METER_SCALE, 0x8000],
  [METER_SCALE, 9],
];
const OTHER_CONTROLLER_MS = 7000;

export function faultyBus(bus: RegisterBus, injector: FaultInjector, isGenericSunSpec: boolean): RegisterBus {
  const mayFallSilent = (): void => {
    if (injector.triggers('inverter-silent')) throw new Error('no answer');
  };
  return {
    async read(...request: Parameters<RegisterBus['read']>): Promise<readonly number[]> {
      mayFallSilent();
      const words = await bus.read(...request);
      if (!isGenericSunSpec || !injector.triggers('absurd-readings')) return words;
      const [address, word] = CORRUPT_WORDS[Math.floor(injector.random() * CORRUPT_WORDS.length)];
      return words.map((valid, index) => (request[1] + index === address ? word : valid));
    },
    async write(...request: Parameters<RegisterBus['write']>): Promise<void> {
      mayFallSilent();
      if (injector.triggers('writes-refused')) throw new ModbusRefusal(1, 'the write');
      if (!injector.triggers('writes-ignored')) await bus.write(...request);
      // The write may succeed and only its response be lost.
      mayFallSilent();
    },
    close: (): void => bus.close(),
  };
}

/** Something else on the home's network keeps putting the inverter back under its own control. */
export function runOtherController(inverter: Inverter, injector: FaultInjector): void {
  let cancel = (): void => {};
  const interfere = async (): Promise<void> => {
    cancel();
    if (injector.active('other-controller').length === 0) return;
    cancel = injector.clock.after(OTHER_CONTROLLER_MS, interfere);
    // Its release may not read back, because the gateway writes at the same time.
    await inverter.release().catch(() => {});
  };
  injector.onChange('other-controller', interfere);
}
