import { causeOf } from '../../shared/errors.ts';
import { clamp } from '../../shared/numbers.ts';
import type { Log } from '../../shared/process/log.ts';
import type { Clock } from '../../shared/time/clock.ts';
import { type Battery, NO_BATTERY } from '../battery.ts';
import type { Inverter, Nameplate, Reading } from '../inverter/inverter.ts';
import { freshMs, type GatewaySettings } from '../settings.ts';
import { ChargeCheck } from './charge-check.ts';
import type { Observation } from './observation.ts';

/** A battery can be fitted, wake up or get new ratings after its inverter was first seen. */
const REIDENTIFY_MS = { usable: 7_200_000, unusable: 600_000 };
const LONG_SILENCE_MS = 60_000;
/** Readings that turn implausible this often, with no sound minute between, are not used until there is one. */
const FLAKY = { spells: 3, soundMs: 60_000 };

/** Reads the inverter and checks the readings for plausibility. */
export class Sensor {
  nameplate: Nameplate | undefined;
  battery: Battery = NO_BATTERY;
  /** This tick's reading, valid or not. */
  reading: Reading | undefined;
  /** Why the last read gave no observation. */
  problem = 'the inverter has not been read yet';
  readonly chargeCheck: ChargeCheck;

  private latest: Observation | undefined;
  private identifiedAtMs = -Infinity;
  private answeredAtMs = -Infinity;
  private flaky = { spells: 0, untilMs: -Infinity, isBad: false };

  constructor(
    private readonly inverter: Inverter,
    private readonly settings: GatewaySettings,
    private readonly clock: Clock,
    private readonly log: Log,
  ) {
    this.chargeCheck = new ChargeCheck(settings);
  }

  /** The latest observation, unless it is stale or an implausible reading came after it. */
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
    this.answeredAtMs = this.clock.uptimeMs();
    const result = this.validate(this.reading);
    const verdict = typeof result === 'string' ? result : this.checkCharge(result);
    const isFlaky = this.isFlaky(typeof result === 'string');
    if (typeof verdict === 'string') this.problem = verdict;
    // Forcing and freeing the battery at every other reading would wear its registers.
    this.latest = typeof verdict === 'string' || isFlaky ? undefined : verdict;
  }

  private isFlaky(isBad: boolean): boolean {
    const { flaky, answeredAtMs } = this;
    if (answeredAtMs >= flaky.untilMs) flaky.spells = 0;
    if (isBad && !flaky.isBad) flaky.spells++;
    if (isBad) flaky.untilMs = answeredAtMs + FLAKY.soundMs;
    flaky.isBad = isBad;
    return flaky.spells >= FLAKY.spells;
  }

  private get ratedKw(): number {
    const { battery, nameplate } = this;
    return Math.max(nameplate?.maxChargeKw ?? battery.maxChargeKw, nameplate?.maxDischargeKw ?? battery.maxDischargeKw);
  }

  private checkCharge(observation: Observation): Observation | string {
    return this.chargeCheck.problemWith(observation, this.battery, this.ratedKw) ?? observation;
  }

  private get needsIdentifying(): boolean {
    const nowMs = this.clock.uptimeMs();
    // After a long silence another device may be answering.
    const wasSilent = nowMs - this.answeredAtMs > freshMs(this.settings) + LONG_SILENCE_MS;
    const isDue =
      nowMs - this.identifiedAtMs > REIDENTIFY_MS[this.nameplate?.uncontrollable === null ? 'usable' : 'unusable'];
    return wasSilent || isDue;
  }

  private async identify(): Promise<void> {
    this.identifiedAtMs = this.clock.uptimeMs();
    const nameplate = await this.inverter.identify();
    if (JSON.stringify(nameplate) !== JSON.stringify(this.nameplate)) this.log.info(nameplate, 'found the inverter');
    this.nameplate = nameplate;
    this.answeredAtMs = this.clock.uptimeMs();
    const stated = this.settings.battery;
    this.battery = nameplate.hasBattery
      ? {
          ...stated,
          maxChargeKw: Math.min(stated.maxChargeKw, (nameplate.maxChargeKw ?? Infinity) / stated.chargeEfficiency),
          maxDischargeKw: Math.min(stated.maxDischargeKw, nameplate.maxDischargeKw ?? Infinity),
        }
      : NO_BATTERY;
  }

  private validate(reading: Reading): Observation | string {
    const { battery, nameplate, settings } = this;
    const { gridKw } = reading;
    const socPercent = nameplate?.hasBattery ? reading.socPercent : 0;
    const cellKw = nameplate?.hasBattery ? reading.batteryKw : 0;
    if (gridKw === null) return reading.meterProblem ?? 'the meter gives no power';
    if (socPercent === null) return 'the inverter gives no state of charge';
    if (cellKw === null) return 'the inverter gives no battery power';
    if (!(Math.abs(gridKw) <= settings.maxGridKw)) return `the meter reads ${gridKw} kW, beyond maxGridKw`;
    if (!(socPercent >= 0 && socPercent <= 100)) return `the state of charge reads ${socPercent} %`;
    if (!(Math.abs(cellKw) <= 2 * this.ratedKw + 1)) return `the battery reads ${cellKw} kW, far beyond its rating`;

    return {
      atUptimeMs: this.clock.uptimeMs(),
      storedKwh: (socPercent / 100) * battery.capacityKwh,
      floorKwh: (clamp(reading.reservePercent ?? 0, 0, 100) / 100) * battery.capacityKwh,
      cellKw,
      gridKw,
      pvKw: reading.pvKw,
    };
  }
}
