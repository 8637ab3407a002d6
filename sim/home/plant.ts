import { acKwOf, type Battery, cellKwOf, chargeDecayOf } from '../../device/battery.ts';
import { clamp } from '../../shared/numbers.ts';
import { hashToUnit } from '../../shared/random.ts';
import { MS_PER_HOUR, type TimeSteps } from '../../shared/time/steps.ts';
import type { Faults } from './inverter-faults.ts';
import { Lag, type Response } from './lag.ts';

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
  readonly timeSteps: TimeSteps;
  readonly nowMs: () => number;
  /** The battery is idle until this time. */
  readonly startMs: number;
  /** The inverter's own reserve, below which it does not discharge. */
  readonly reserveKwh?: number;
  /** Dead time and ramp rate. If left out, the battery follows at once. */
  readonly response?: Response | undefined;
  /** The most by which a measured power is off. */
  readonly noiseKw?: number | undefined;
  readonly faults?: Faults | undefined;
}

/** An AC setpoint that the inverter holds with its battery: import at the meter, or output at its own AC terminals. */
export interface AcSetpoint {
  readonly at: 'meter' | 'terminals';
  readonly kw: number;
}

/** What the inverter's sensors say. */
export interface Measured {
  readonly socPercent: number;
  readonly cellKw: number;
  readonly gridKw: number;
  readonly pvKw: number;
  /** At the inverter's AC terminals. */
  readonly outputKw: number;
}

export interface PlantState {
  readonly storedKwh: number;
  readonly cellKw: number;
  readonly gridKw: number;
  /** Net energy through the meter since the start. */
  readonly meterKwh: number;
  /** The power window: the range of DC battery power that the inverter may use. */
  readonly lowestKw: number;
  readonly highestKw: number;
  readonly aim: AcSetpoint | undefined;
}

/**
 * The physics of a house with a battery. The inverter holds the meter at zero as far as its power window allows; a
 * window of zero width is a setpoint. Powers are piecewise constant, so the charge is integrated exactly.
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
  private aim: AcSetpoint | undefined;
  private readonly lag: Lag | undefined;
  private stuckKwh: number | undefined;

  constructor(readonly options: PlantOptions) {
    this.timeMs = options.startMs;
    this.storedKwh = options.initialKwh;
    this.lag = options.response && new Lag(options.response, options.startMs);
  }

  get state(): PlantState {
    const nowMs = this.advance();
    const netKw = this.netKwAt(nowMs);
    const cellKw = nowMs < this.options.startMs ? 0 : this.cellKw(netKw);
    const { storedKwh, meterKwh, lowestKw, highestKw, aim } = this;
    const gridKw = netKw + acKwOf(this.options.battery, cellKw);
    return { storedKwh, cellKw, gridKw, meterKwh, lowestKw, highestKw, aim };
  }

  get measured(): Measured {
    const { battery, faults, noiseKw } = this.options;
    const { storedKwh, cellKw, gridKw } = this.state;
    const { pvKw } = this;
    // New noise ten times a second, so that the same instant always reads the same.
    const noise = (sensor: number): number =>
      noiseKw ? noiseKw * (2 * hashToUnit(sensor, Math.floor(this.timeMs / 100) % 2 ** 31) - 1) : 0;
    this.stuckKwh = faults?.has('stuck-soc') ? (this.stuckKwh ?? storedKwh) : undefined;
    return {
      socPercent: (100 * (this.stuckKwh ?? storedKwh)) / battery.capacityKwh || 0,
      cellKw: (faults?.has('reversed-battery') ? -cellKw : cellKw) + noise(1),
      gridKw: (faults?.has('reversed-meter') ? -gridKw : gridKw) + noise(2),
      pvKw: pvKw && Math.max(0, pvKw + noise(3)),
      outputKw: pvKw - acKwOf(battery, cellKw),
    };
  }

  get pvKw(): number {
    const { household, timeSteps, nowMs } = this.options;
    return household.pvKw(timeSteps.stepAt(nowMs())) || 0;
  }

  /** Sets the power window. It reverts to unlimited after `revertSeconds`, or never if that is 0. */
  setWindow(lowestKw: number, highestKw: number, revertSeconds: number): void {
    const nowMs = this.advance();
    this.lowestKw = lowestKw;
    this.highestKw = highestKw;
    this.aim = undefined;
    const reverts = revertSeconds > 0 && !this.options.faults?.has('dead-watchdog');
    this.revertAtMs = reverts ? nowMs + revertSeconds * 1000 : Infinity;
  }

  /** Replaces the power window with an AC setpoint, which has the same revert timer. */
  setAim(aim: AcSetpoint, revertSeconds: number): void {
    this.setWindow(-Infinity, Infinity, revertSeconds);
    this.aim = aim;
  }

  private netKwAt(timeMs: number): number {
    const step = this.options.timeSteps.stepAt(timeMs);
    if (step !== this.step) this.netKw = this.options.household.netKw(step) || 0;
    this.step = step;
    return this.netKw;
  }

  private wantedKw(netKw: number): number {
    const { aim, options } = this;
    const { battery } = options;
    let acKw = -netKw;
    if (aim) acKw = aim.at === 'meter' ? aim.kw - netKw : (options.household.pvKw(this.step) || 0) - aim.kw;
    const allowedKw = clamp(cellKwOf(battery, acKw), this.lowestKw, this.highestKw);
    return clamp(allowedKw, -battery.maxDischargeKw, cellKwOf(battery, battery.maxChargeKw));
  }

  private cellKw(netKw: number): number {
    const { battery, timeSteps, reserveKwh = 0 } = this.options;
    const cellKw = this.lag ? this.lag.kw : this.wantedKw(netKw);
    if (cellKw < 0) return this.storedKwh > reserveKwh ? cellKw : 0;
    // A full battery takes only enough to cover its self-discharge.
    const trickleKw = (-Math.log(battery.retention) / timeSteps.hours) * battery.capacityKwh;
    return this.storedKwh < battery.capacityKwh ? cellKw : Math.min(cellKw, trickleKw + 0);
  }

  private advance(): number {
    const { timeSteps } = this.options;
    const nowMs = this.options.nowMs();
    while (this.timeMs < nowMs) {
      let endMs = Math.min(
        nowMs,
        timeSteps.startMs(timeSteps.stepAt(this.timeMs) + 1),
        Math.max(this.revertAtMs, this.timeMs),
      );
      const netKw = this.netKwAt(this.timeMs);
      if (this.lag) endMs = Math.min(endMs, this.lag.follow(this.wantedKw(netKw), this.timeMs));
      const hours = (endMs - this.timeMs) / MS_PER_HOUR;
      const restHours = hours - this.flow(netKw, hours);
      if (restHours > 0) this.flow(netKw, restHours);
      this.timeMs = endMs;
      this.lag?.moveTo(endMs);
      if (endMs < this.revertAtMs) continue;
      [this.lowestKw, this.highestKw, this.aim, this.revertAtMs] = [-Infinity, Infinity, undefined, Infinity];
    }
    return nowMs;
  }

  /** Runs for the given time or until the battery reaches a limit, and returns how long that was. */
  private flow(netKw: number, mostHours: number): number {
    const { battery, timeSteps, reserveKwh = 0 } = this.options;
    const cellKw = this.cellKw(netKw);
    const { kept, effectiveHours } = chargeDecayOf(battery, mostHours, timeSteps.hours);
    const freeKwh = kept * this.storedKwh + effectiveHours * cellKw;
    const endKwh = clamp(freeKwh, cellKw < 0 ? reserveKwh : 0, battery.capacityKwh);
    let hours = mostHours;
    if (endKwh !== freeKwh && endKwh !== this.storedKwh) {
      const lossPerHour = -Math.log(battery.retention) / timeSteps.hours;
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
