import { acKwOf, type Battery, cellKwOf, stretchOf } from '../device/battery.ts';
import { clamp } from '../shared/numbers.ts';
import { MS_PER_HOUR, type StepGrid } from '../shared/steps.ts';

/** A home's mean power in each step. */
export interface Household {
  /** Load minus PV; NaN where it is not known. */
  netKw(step: number): number;
  pvKw(step: number): number;
}

export interface PlantOptions {
  readonly battery: Battery;
  readonly initialKwh: number;
  readonly household: Household;
  readonly grid: StepGrid;
  readonly nowMs: () => number;
  /** The battery rests until then. */
  readonly startMs: number;
  /** The inverter's own floor. */
  readonly reserveKwh?: number;
}

export interface PlantState {
  readonly storedKwh: number;
  readonly cellKw: number;
  readonly gridKw: number;
  /** Net energy through the meter since the start. */
  readonly meterKwh: number;
  /** What the inverter is allowed at the cells. */
  readonly lowestKw: number;
  readonly highestKw: number;
}

/**
 * The physics of a house with a battery. The inverter holds the meter at zero as far as its window lets it; a window
 * closed on one value is a setpoint. Powers are constant in stretches, so the charge is integrated exactly.
 */
export class Plant {
  private timeMs: number;
  private storedKwh: number;
  private meterKwh = 0;
  private lowestKw = -Infinity;
  private highestKw = Infinity;
  private revertAtMs = Infinity;
  private step = Number.NaN;
  private netKw = 0;

  constructor(readonly options: PlantOptions) {
    this.timeMs = options.startMs;
    this.storedKwh = options.initialKwh;
  }

  get state(): PlantState {
    const nowMs = this.advance();
    const netKw = this.netKwAt(nowMs);
    const cellKw = nowMs < this.options.startMs ? 0 : this.cellKw(netKw);
    const { storedKwh, meterKwh, lowestKw, highestKw } = this;
    return { storedKwh, cellKw, gridKw: netKw + acKwOf(this.options.battery, cellKw), meterKwh, lowestKw, highestKw };
  }

  get pvKw(): number {
    const { household, grid, nowMs } = this.options;
    return household.pvKw(grid.stepAt(nowMs())) || 0;
  }

  /** The window opens again after `revertSeconds`, or never if that is 0. */
  setWindow(lowestKw: number, highestKw: number, revertSeconds: number): void {
    const nowMs = this.advance();
    this.lowestKw = lowestKw;
    this.highestKw = highestKw;
    this.revertAtMs = revertSeconds > 0 ? nowMs + revertSeconds * 1000 : Infinity;
  }

  private netKwAt(timeMs: number): number {
    const step = this.options.grid.stepAt(timeMs);
    if (step !== this.step) this.netKw = this.options.household.netKw(step) || 0;
    this.step = step;
    return this.netKw;
  }

  private cellKw(netKw: number): number {
    const { battery, grid, reserveKwh = 0 } = this.options;
    const wantedKw = clamp(cellKwOf(battery, -netKw), this.lowestKw, this.highestKw);
    const cellKw = clamp(wantedKw, -battery.maxDischargeKw, cellKwOf(battery, battery.maxChargeKw));
    if (cellKw < 0) return this.storedKwh > reserveKwh ? cellKw : 0;
    // A full battery takes only what it loses by itself.
    const trickleKw = (-Math.log(battery.retention) / grid.hours) * battery.capacityKwh;
    return this.storedKwh < battery.capacityKwh ? cellKw : Math.min(cellKw, trickleKw + 0);
  }

  private advance(): number {
    const { grid } = this.options;
    const nowMs = this.options.nowMs();
    while (this.timeMs < nowMs) {
      const endMs = Math.min(nowMs, grid.startMs(grid.stepAt(this.timeMs) + 1), Math.max(this.revertAtMs, this.timeMs));
      const netKw = this.netKwAt(this.timeMs);
      const hours = (endMs - this.timeMs) / MS_PER_HOUR;
      const restHours = hours - this.flow(netKw, hours);
      if (restHours > 0) this.flow(netKw, restHours);
      this.timeMs = endMs;
      if (endMs >= this.revertAtMs) [this.lowestKw, this.highestKw, this.revertAtMs] = [-Infinity, Infinity, Infinity];
    }
    return nowMs;
  }

  /** Runs for the given time or until the battery reaches a limit, and returns how long that was. */
  private flow(netKw: number, mostHours: number): number {
    const { battery, grid, reserveKwh = 0 } = this.options;
    const cellKw = this.cellKw(netKw);
    const { kept, effectiveHours } = stretchOf(battery, mostHours, grid.hours);
    const freeKwh = kept * this.storedKwh + effectiveHours * cellKw;
    const endKwh = clamp(freeKwh, cellKw < 0 ? reserveKwh : 0, battery.capacityKwh);
    let hours = mostHours;
    if (endKwh !== freeKwh && endKwh !== this.storedKwh) {
      const lossPerHour = -Math.log(battery.retention) / grid.hours;
      const hoursAtEndRate = (endKwh - this.storedKwh) / (cellKw - lossPerHour * endKwh);
      hours = Math.min(
        lossPerHour > 0 ? Math.log1p(lossPerHour * hoursAtEndRate) / lossPerHour : hoursAtEndRate,
        mostHours,
      );
    }
    this.storedKwh = endKwh;
    this.meterKwh += hours * (netKw + acKwOf(battery, cellKw));
    return hours;
  }
}
