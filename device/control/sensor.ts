import { causeOf } from '../../shared/errors.ts';
import { clamp } from '../../shared/numbers.ts';
import type { Log } from '../../shared/process/log.ts';
import type { Clock } from '../../shared/time/clock.ts';
import { MS_PER_HOUR } from '../../shared/time/steps.ts';
import { type Battery, chargeDecayOf, NO_BATTERY } from '../battery.ts';
import type { Inverter, Nameplate, Reading } from '../inverter/inverter.ts';
import { freshMs, type GatewaySettings } from '../settings.ts';

/** A battery management system corrects its estimate by a few points now and then. More is not believed. */
const BELIEVABLE_ERROR = 0.1;
/** A resting battery may show this much for weeks, with no change in its charge. */
const STANDBY_KW = 0.15;
/** A battery can be fitted, wake up or get new ratings after its inverter was first seen. */
const REIDENTIFY_MS = { usable: 7_200_000, unusable: 600_000 };
const LONG_SILENCE_MS = 60_000;

/** A reading that has all that control needs, and makes sense. */
export interface Observation {
  readonly atUptimeMs: number;
  readonly storedKwh: number;
  /** The reserve that is set on the inverter itself. */
  readonly floorKwh: number;
  readonly cellKw: number;
  readonly gridKw: number;
}

/** Reads the inverter and judges what it says. */
export class Sensor {
  nameplate: Nameplate | undefined;
  battery: Battery = NO_BATTERY;
  /** This tick's reading, sound or not. */
  reading: Reading | undefined;
  /** Why the last read gave no observation. */
  problem = 'the inverter has not been read yet';

  private latest: Observation | undefined;
  private previous: Observation | undefined;
  private identifiedAtMs = -Infinity;
  private heardAtMs = -Infinity;
  /** What the charge should be by now, from the power that has flowed since it last changed. */
  private reckonedKwh = 0;

  constructor(
    private readonly inverter: Inverter,
    private readonly settings: GatewaySettings,
    private readonly clock: Clock,
    private readonly log: Log,
  ) {}

  /** The latest observation, unless it is stale or an absurd reading came after it. */
  get observation(): Observation | undefined {
    const { latest } = this;
    return latest && this.clock.uptimeMs() - latest.atUptimeMs <= freshMs(this.settings) ? latest : undefined;
  }

  async sense(): Promise<void> {
    this.reading = undefined;
    try {
      if (this.needsIdentifying) await this.identify();
      this.reading = await this.inverter.read();
    } catch (error) {
      this.problem = `cannot read the inverter: ${causeOf(error)}`;
      return;
    }
    this.heardAtMs = this.clock.uptimeMs();
    const judged = this.judge(this.reading);
    if (typeof judged === 'string') this.problem = judged;
    this.latest = typeof judged === 'string' ? undefined : judged;
  }

  private get needsIdentifying(): boolean {
    const nowMs = this.clock.uptimeMs();
    // After a long silence another device may be answering.
    const wasAway = nowMs - this.heardAtMs > freshMs(this.settings) + LONG_SILENCE_MS;
    const isDue =
      nowMs - this.identifiedAtMs > REIDENTIFY_MS[this.nameplate?.uncontrollable === null ? 'usable' : 'unusable'];
    return wasAway || isDue;
  }

  private async identify(): Promise<void> {
    this.identifiedAtMs = this.clock.uptimeMs();
    const nameplate = await this.inverter.identify();
    if (JSON.stringify(nameplate) !== JSON.stringify(this.nameplate)) this.log.info(nameplate, 'found the inverter');
    this.nameplate = nameplate;
    this.heardAtMs = this.clock.uptimeMs();
    const stated = this.settings.battery;
    this.battery = nameplate.hasBattery
      ? {
          ...stated,
          maxChargeKw: Math.min(stated.maxChargeKw, (nameplate.maxChargeKw ?? Infinity) / stated.chargeEfficiency),
          maxDischargeKw: Math.min(stated.maxDischargeKw, nameplate.maxDischargeKw ?? Infinity),
        }
      : NO_BATTERY;
  }

  private judge(reading: Reading): Observation | string {
    const { battery, nameplate, settings } = this;
    const { gridKw } = reading;
    const socPercent = nameplate?.hasBattery ? reading.socPercent : 0;
    const cellKw = nameplate?.hasBattery ? reading.batteryKw : 0;
    if (gridKw === null) return reading.meterProblem ?? 'the meter gives no power';
    if (socPercent === null) return 'the inverter gives no state of charge';
    if (cellKw === null) return 'the inverter gives no battery power';
    const ratedKw = Math.max(
      nameplate?.maxChargeKw ?? battery.maxChargeKw,
      nameplate?.maxDischargeKw ?? battery.maxDischargeKw,
    );
    if (!(Math.abs(gridKw) <= settings.maxGridKw)) return `the meter reads ${gridKw} kW, beyond maxGridKw`;
    if (!(socPercent >= 0 && socPercent <= 100)) return `the state of charge reads ${socPercent} %`;
    if (!(Math.abs(cellKw) <= 2 * ratedKw + 1)) return `the battery reads ${cellKw} kW, far beyond its rating`;

    const observation = {
      atUptimeMs: this.clock.uptimeMs(),
      storedKwh: (socPercent / 100) * battery.capacityKwh,
      floorKwh: (clamp(reading.reservePercent ?? 0, 0, 100) / 100) * battery.capacityKwh,
      cellKw,
      gridKw,
    };
    const doubt = this.doubtCharge(observation, ratedKw);
    this.previous = observation;
    return doubt ?? observation;
  }

  /** A jump is doubted once, so a lasting correction is believed at the next reading. A stuck value, until it moves. */
  private doubtCharge(now: Observation, ratedKw: number): string | undefined {
    const { previous, battery } = this;
    const hours = previous ? (now.atUptimeMs - previous.atUptimeMs) / MS_PER_HOUR : 0;
    const slackKwh = BELIEVABLE_ERROR * battery.capacityKwh;
    const { kept, effectiveHours } = chargeDecayOf(battery, hours, this.settings.timeSteps.hours);
    if (now.storedKwh !== previous?.storedKwh) {
      this.reckonedKwh = now.storedKwh;
      const jumpKwh = previous ? Math.abs(now.storedKwh - kept * previous.storedKwh) : 0;
      return jumpKwh > slackKwh + 2 * ratedKw * hours ? 'the state of charge jumped' : undefined;
    }
    // Only what both readings agree on counts as having flowed, and nothing across a gap.
    if (hours * MS_PER_HOUR <= freshMs(this.settings)) {
      const flowKw = clamp(now.cellKw, Math.min(previous.cellKw, 0), Math.max(previous.cellKw, 0));
      this.reckonedKwh = clamp(
        kept * this.reckonedKwh + (Math.abs(flowKw) < STANDBY_KW ? 0 : effectiveHours * flowKw),
        0,
        battery.capacityKwh,
      );
    }
    const isStuck = Math.abs(this.reckonedKwh - now.storedKwh) > slackKwh;
    return isStuck ? 'the state of charge stands still while power flows' : undefined;
  }
}
