import { clamp } from '../../shared/numbers.ts';
import { MS_PER_HOUR, MS_PER_MINUTE } from '../../shared/time/steps.ts';
import { type Battery, chargeDecayOf } from '../battery.ts';
import { freshMs, type GatewaySettings } from '../settings.ts';
import type { Observation } from './observation.ts';
import { Streak } from './streak.ts';

/** The largest plausible error in the charge, as a share of capacity: a BMS corrects its estimate by a few points. */
const PLAUSIBLE_SOC_ERROR = 0.1;
/** A resting battery may show this much for weeks, with no change in its charge. */
const STANDBY_KW = 0.15;
/** A jump that lasts this long is a recalibration. */
const BELIEVE_AFTER_MS = 10 * MS_PER_MINUTE;

/** Rejects a state of charge that jumps, until it returns or has lasted, and one that is stuck, until it moves. */
export class ChargeCheck {
  /** How many jumps have been accepted. What was planned before one began from a false charge. */
  recalibrations = 0;
  private previous: Observation | undefined;
  /** What the charge should be by now, from the power that has flowed since it was last seen to change. */
  private integratedKwh = 0;
  private isDoubted = false;
  private readonly doubt = new Streak();
  private acceptedJumpKwh = 0;

  constructor(private readonly settings: GatewaySettings) {}

  problemWith(now: Observation, battery: Battery, ratedKw: number): string | undefined {
    const previous = this.previous ?? now;
    if (!this.previous) this.integratedKwh = now.storedKwh;
    this.previous = now;
    const hours = (now.atUptimeMs - previous.atUptimeMs) / MS_PER_HOUR;
    const slackKwh = PLAUSIBLE_SOC_ERROR * battery.capacityKwh;
    const { kept, effectiveHours } = chargeDecayOf(battery, hours, this.settings.timeSteps.hours);
    // Integrate the smaller power of the two readings: none if their signs differ, or across a gap in the readings.
    if (hours * MS_PER_HOUR <= freshMs(this.settings)) {
      const flowKw = clamp(now.cellKw, Math.min(previous.cellKw, 0), Math.max(previous.cellKw, 0));
      const flowKwh = Math.abs(flowKw) < STANDBY_KW ? 0 : effectiveHours * flowKw;
      this.integratedKwh = clamp(kept * this.integratedKwh + flowKwh, 0, battery.capacityKwh);
    }
    if (now.storedKwh === previous.storedKwh && !this.isDoubted) {
      const isStuck = Math.abs(this.integratedKwh - now.storedKwh) > slackKwh;
      return isStuck ? 'the state of charge stands still while power flows' : undefined;
    }

    const jumpKwh = now.storedKwh - (this.isDoubted ? this.integratedKwh : kept * previous.storedKwh);
    const isJump = Math.abs(jumpKwh) > slackKwh + 2 * ratedKw * hours;
    // A jump that undoes the last accepted one shows that one to have been a long glitch.
    const undoes = Math.abs(jumpKwh + this.acceptedJumpKwh) < slackKwh;
    this.isDoubted = this.doubt.lengthMs(isJump, now.atUptimeMs) < BELIEVE_AFTER_MS && isJump && !undoes;
    if (this.isDoubted) return 'the state of charge jumped; it is believed if it stays for 10 minutes';
    if (isJump) {
      this.recalibrations++;
      this.acceptedJumpKwh = undoes ? 0 : jumpKwh;
      this.doubt.reset();
    }
    this.integratedKwh = now.storedKwh;
    return undefined;
  }
}
