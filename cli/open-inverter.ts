import type { GatewayConfig } from '../device/config.ts';
import type { Inverter } from '../device/inverter/inverter.ts';
import { ModbusTcpBus } from '../device/inverter/modbus-tcp.ts';
import { SunSpecInverter } from '../device/inverter/sunspec.ts';
import type { GatewaySettings } from '../device/settings.ts';
import { systemClock } from '../shared/system-clock.ts';

/** The inverter that a gateway's config names. Nothing is connected until it is first used. */
export async function openInverter({ inverter }: GatewayConfig, { battery, grid }: GatewaySettings): Promise<Inverter> {
  if (inverter.link === 'tcp') {
    return new SunSpecInverter(new ModbusTcpBus({ ...inverter, timeoutMs: inverter.timeoutSeconds * 1000 }), inverter);
  }
  const { simulatedHome } = await import('../sim/simulated-home.ts');
  const { memoryBus } = await import('../sim/inverter/register-device.ts');
  const { device } = simulatedHome({ ...inverter, battery, grid }, systemClock);
  return new SunSpecInverter(memoryBus(device), { unit: 1, meterPositive: 'import' });
}
