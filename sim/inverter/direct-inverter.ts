import { cellKwOf } from '../../device/battery.ts';
import type { CommandContext, Inverter, Nameplate, OwnerSettings, Reading } from '../../device/inverter/inverter.ts';
import type { Plant } from '../home/plant.ts';

/** An inverter that drives the plant directly, without Modbus, for fleets simulated in one process. */
export class DirectInverter implements Inverter {
  constructor(private readonly plant: Plant) {}

  async identify(): Promise<Nameplate> {
    const { battery } = this.plant.options;
    return {
      maker: 'Evenkeel',
      model: 'Simulator',
      serial: '',
      hasBattery: battery.capacityKwh > 0,
      uncontrollable: null,
      maxChargeKw: cellKwOf(battery, battery.maxChargeKw),
      maxDischargeKw: battery.maxDischargeKw,
      canTakeSurplus: true,
    };
  }

  async read(): Promise<Reading> {
    const { lowestKw } = this.plant.state;
    const { socPercent, cellKw, gridKw, isOnGrid } = this.plant.measured;
    const forced = lowestKw > -Infinity;
    return {
      socPercent: Math.min(socPercent, 100),
      reservePercent: null,
      batteryKw: cellKw,
      gridKw,
      pvKw: null,
      forced,
      setpointKw: forced ? lowestKw : null,
      isOnGrid,
    };
  }

  async readSettings(): Promise<OwnerSettings> {
    return {};
  }

  async command(cellKw: number, leaseSeconds: number, context?: CommandContext): Promise<number> {
    this.plant.setWindow(cellKw, context?.takesSurplus ? Infinity : cellKw, leaseSeconds);
    return cellKw;
  }

  async release(): Promise<void> {
    this.plant.setWindow(-Infinity, Infinity, 0);
  }

  restore(): Promise<void> {
    return this.release();
  }

  close(): void {}
}
