import { acKwOf, cellKwOf, chargeDecayOf } from '../../device/battery.ts';
import { clamp } from '../../shared/numbers.ts';
import { MS_PER_HOUR, type TimeSteps } from '../../shared/time/steps.ts';
import { Lag, type Response } from './lag.ts';
import { type Measured, type SensorOptions, Sensors } from './sensors.ts';
import { type Flows, Site, type SiteOptions } from './site.ts';

export type { Measured };

/** A home's mean power in each step. */
export interface Household {
  /** Load minus PV; NaN where it is not known. */
  netKw(step: number): number;
  pvKw(step: number): number;
  /** Left out where the power is constant within a step. */
  readonly detail?: Detail | undefined;
}

/** A home's mean power in each of the equal intervals that make up the steps, numbered from the Unix epoch. */
export interface Detail {
  readonly intervalMs: number;
  netKw(interval: number): number;
  pvKw(interval: number): number;
}

export interface PlantOptions extends SensorOptions {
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
  /** With a site, time passes second by second. Without one, the house is the planner's model and costs far less. */
  readonly site?: SiteOptions | undefined;
}

/** An AC setpoint that the inverter holds with its battery: import at the meter, or output at its own AC terminals. */
export interface AcSetpoint {
  readonly at: 'meter' | 'terminals';
  readonly kw: number;
  /** At a site, PV that the battery cannot take is curtailed to keep the output at the terminals down to `kw`. */
  readonly curtails?: boolean;
}

/** Energies since the start. */
export interface Tallies {
  importKwh: number;
  exportKwh: number;
  curtailedKwh: number;
  unservedKwh: number;
  /** From one battery into the other. */
  crossChargedKwh: number;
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
  /** Told of each second at a site once it has passed, which is when the plant is next used. It must not use the plant. */
  onSecond: ((endMs: number, flows: Flows, storedKwh: number) => void) | undefined;
  private timeMs = 0;
  private storedKwh = 0;
  private meterKwh = 0;
  private lowestKw = -Infinity;
  private highestKw = Infinity;
  private revertAtMs = Infinity;
  private readonly powers: Omit<Detail, 'intervalMs'>;
  private readonly intervalMs: number;
  /** The rate of self-discharge. */
  private readonly lossPerHour: number;
  private interval = Number.NaN;
  private netKw = 0;
  private sunKw = 0;
  private second = Number.NaN;
  private aim: AcSetpoint | undefined;
  private readonly lag: Lag | undefined;
  private readonly site: Site | undefined;
  private readonly sensors: Sensors;
  private readonly sums: Tallies = { importKwh: 0, exportKwh: 0, curtailedKwh: 0, unservedKwh: 0, crossChargedKwh: 0 };

  constructor(readonly options: PlantOptions) {
    this.powers = options.household.detail ?? options.household;
    this.intervalMs = options.household.detail?.intervalMs ?? options.timeSteps.lengthMs;
    this.lossPerHour = -Math.log(options.battery.retention) / options.timeSteps.hours;
    this.timeMs = options.startMs;
    this.storedKwh = options.initialKwh;
    this.lag = options.response && new Lag(options.response, options.startMs);
    this.site = options.site && new Site(options.site, options.battery);
    this.sensors = new Sensors(options, this.site);
  }

  get state(): PlantState {
    const nowMs = this.advance();
    const netKw = this.netKwAt(nowMs);
    const cellKw = nowMs < this.options.startMs ? 0 : this.cellKw(netKw);
    const { storedKwh, meterKwh, lowestKw, highestKw, aim } = this;
    const gridKw = this.site ? this.site.flowsAt(cellKw).gridKw : netKw + acKwOf(this.options.battery, cellKw);
    return { storedKwh, cellKw, gridKw, meterKwh, lowestKw, highestKw, aim };
  }

  /** The part of `state` that a simulation reads most often. */
  get energies(): Pick<PlantState, 'storedKwh' | 'meterKwh'> {
    this.netKwAt(this.advance());
    return { storedKwh: this.storedKwh, meterKwh: this.meterKwh };
  }

  get measured(): Measured {
    const { storedKwh, cellKw, gridKw } = this.state;
    return this.sensors.read({ cellKw, gridKw, pvKw: this.pvKw }, storedKwh, this.timeMs);
  }

  get flows(): Flows {
    const { cellKw, gridKw } = this.state;
    if (this.site) return this.site.flowsAt(cellKw);
    const { pvKw } = this;
    return { loadKw: this.netKw + pvKw, pvKw, curtailedKw: 0, cellKw, secondKw: 0, gridKw, unservedKw: 0 };
  }

  get tallies(): Tallies {
    this.advance();
    return { ...this.sums };
  }

  /** After curtailment. */
  get pvKw(): number {
    return this.site ? this.flows.pvKw : this.powers.pvKw(Math.floor(this.options.nowMs() / this.intervalMs)) || 0;
  }

  /** The charge at which the battery stops discharging. */
  get floorKwh(): number {
    const { reserveKwh = 0 } = this.options;
    return this.site ? this.site.floorKwh(reserveKwh) : reserveKwh;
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
    const { site, powers } = this;
    const interval = Math.floor(timeMs / this.intervalMs);
    if (interval !== this.interval) {
      this.interval = interval;
      this.netKw = powers.netKw(interval) || 0;
      if (site) this.sunKw = powers.pvKw(interval) || 0;
    }
    if (!site) return this.netKw;
    const second = Math.floor(timeMs / 1000);
    if (second !== this.second) site.enter(1000 * second, this.netKw, this.sunKw, this.storedKwh);
    this.second = second;
    site.outputCapKw = this.aim?.curtails && !site.ignoresCommands ? this.aim.kw : Infinity;
    return site.netKw;
  }

  private wantedKw(netKw: number): number {
    const { aim, site } = this;
    const { battery } = this.options;
    const obeys = !site?.ignoresCommands;
    let acKw = -netKw;
    if (aim && obeys)
      acKw = aim.at === 'meter' ? aim.kw - netKw : (site?.sunKw ?? (this.powers.pvKw(this.interval) || 0)) - aim.kw;
    // The inverter would rather charge than curtail, if its window lets it.
    const freeKw = cellKwOf(battery, site ? Math.max(acKw, site.excessKw) : acKw);
    const allowedKw = obeys ? clamp(freeKw, this.lowestKw, this.highestKw) : freeKw;
    return clamp(allowedKw, -battery.maxDischargeKw, cellKwOf(battery, battery.maxChargeKw));
  }

  private cellKw(netKw: number): number {
    const { battery } = this.options;
    const drivenKw = this.lag ? this.lag.kw : this.wantedKw(netKw);
    const cellKw = this.site ? this.site.allowedKw(drivenKw) : drivenKw;
    if (cellKw < 0) return this.storedKwh > this.floorKwh ? cellKw : 0;
    // A full battery takes only enough to cover its self-discharge.
    const trickleKw = this.lossPerHour * battery.capacityKwh;
    return this.storedKwh < battery.capacityKwh ? cellKw : Math.min(cellKw, trickleKw + 0);
  }

  private advance(): number {
    const { intervalMs } = this;
    const nowMs = this.options.nowMs();
    while (this.timeMs < nowMs) {
      let endMs = Math.min(
        nowMs,
        intervalMs * (Math.floor(this.timeMs / intervalMs) + 1),
        Math.max(this.revertAtMs, this.timeMs),
      );
      const netKw = this.netKwAt(this.timeMs);
      if (this.site) endMs = Math.min(endMs, 1000 * (this.second + 1));
      if (this.lag) endMs = Math.min(endMs, this.lag.follow(this.wantedKw(netKw), this.timeMs));
      const hours = (endMs - this.timeMs) / MS_PER_HOUR;
      const restHours = hours - this.flow(netKw, hours);
      if (restHours > 0) this.flow(netKw, restHours);
      this.timeMs = endMs;
      if (this.site && endMs === 1000 * (this.second + 1)) this.endSecond(this.site, this.cellKw(netKw));
      this.lag?.moveTo(endMs);
      if (endMs < this.revertAtMs) continue;
      [this.lowestKw, this.highestKw, this.aim, this.revertAtMs] = [-Infinity, Infinity, undefined, Infinity];
    }
    return nowMs;
  }

  private endSecond(site: Site, cellKw: number): void {
    const flows = site.flowsAt(cellKw);
    this.sensors.record(flows, this.timeMs, site);
    site.second?.react(flows.secondKw, flows.gridKw);
    this.onSecond?.(this.timeMs, flows, this.storedKwh);
  }

  /** Runs for the given time or until the battery reaches a limit, and returns how long that was. */
  private flow(netKw: number, mostHours: number): number {
    const { battery, timeSteps } = this.options;
    const cellKw = this.cellKw(netKw);
    const { kept, effectiveHours } = chargeDecayOf(battery, mostHours, timeSteps.hours);
    const freeKwh = kept * this.storedKwh + effectiveHours * cellKw;
    const endKwh = clamp(freeKwh, cellKw < 0 ? this.floorKwh : 0, battery.capacityKwh);
    let hours = mostHours;
    if (endKwh !== freeKwh && endKwh !== this.storedKwh) {
      const { lossPerHour } = this;
      const hoursAtEndRate = (endKwh - this.storedKwh) / (cellKw - lossPerHour * endKwh);
      hours = Math.min(
        lossPerHour > 0 ? Math.log1p(lossPerHour * hoursAtEndRate) / lossPerHour : hoursAtEndRate,
        mostHours,
      );
    }
    this.storedKwh = endKwh;
    this.tally(netKw, cellKw, hours);
    return hours;
  }

  private tally(netKw: number, cellKw: number, hours: number): void {
    const { sums } = this;
    const acKw = acKwOf(this.options.battery, cellKw);
    const flows = this.site?.flowsAt(cellKw);
    const gridKwh = hours * (flows ? flows.gridKw : netKw + acKw);
    this.meterKwh += gridKwh;
    if (gridKwh > 0) sums.importKwh += gridKwh;
    else sums.exportKwh -= gridKwh;
    if (!flows) return;
    sums.curtailedKwh += hours * flows.curtailedKw;
    sums.unservedKwh += hours * flows.unservedKw;
    if (acKw * flows.secondKw < 0) sums.crossChargedKwh += hours * Math.min(Math.abs(acKw), Math.abs(flows.secondKw));
  }
}
