import { causeOf } from '../../shared/errors.ts';
import type { CommandContext, Inverter, Nameplate, OwnerSettings, Reading } from './inverter.ts';

/** An inverter whose grid power comes from a separate meter. If the meter fails, only `gridKw` is lost. */
export class MeteredInverter implements Inverter {
  private found: Inverter | undefined;

  /**
   * The first of `meters` to give a power is kept. With `preferOwn`, they are a fallback for the inverter's own meter.
   */
  constructor(
    private readonly inverter: Inverter,
    private readonly meters: readonly Inverter[],
    private readonly preferOwn: boolean,
  ) {}

  identify(): Promise<Nameplate> {
    return this.inverter.identify();
  }

  async read(): Promise<Reading> {
    const { meterProblem, ...reading } = await this.inverter.read();
    if (this.preferOwn && reading.gridKw !== null) return reading;
    let problem = this.preferOwn ? meterProblem : undefined;
    for (const meter of this.found ? [this.found] : this.meters) {
      try {
        const { gridKw, meterProblem: reason } = await meter.read();
        if (gridKw !== null) {
          this.found = meter;
          return { ...reading, gridKw };
        }
        problem ??= reason ?? 'the meter answers, but gives no power';
        // Identify the meter again: it may have started without some of its registers.
        await meter.identify();
      } catch (error) {
        problem ??= `the meter cannot be read: ${causeOf(error)}`;
      }
    }
    problem ??= 'the inverter shows no meter; set inverter.meterUnit (200 on a Fronius) or inverter.meter';
    return { ...reading, gridKw: null, meterProblem: problem };
  }

  readSettings(): Promise<OwnerSettings> {
    return this.inverter.readSettings();
  }

  async findLeftovers(): Promise<string[]> {
    return this.inverter.findLeftovers?.() ?? [];
  }

  command(cellKw: number, leaseSeconds: number, context?: CommandContext): Promise<number> {
    return this.inverter.command(cellKw, leaseSeconds, context);
  }

  release(): Promise<void> {
    return this.inverter.release();
  }

  restore(settings: OwnerSettings): Promise<void> {
    return this.inverter.restore(settings);
  }

  close(): void {
    for (const device of [this.inverter, ...this.meters]) device.close();
  }
}
