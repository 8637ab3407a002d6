import type { TimeSteps } from '../../../shared/time/steps.ts';
import type { Lockout } from '../decide.ts';
import { followsSetpoint } from '../read-back.ts';
import type { SiteFacts, TrialRequest } from './trial.ts';

const FIRST_BACK_OFF_MS = 15_000;
const TEST_KW = 0.4;

/** After a command has failed, the battery is left alone for a while, and then has to obey a small test command. */
export class Probation {
  /** Set until a test command has worked. */
  failure: Lockout | undefined;
  private failedKw = 0;
  /** The setpoint read back and had no effect, so only a move of the battery clears the failure. */
  private mustMove = false;
  private untilMs = -Infinity;
  private lengthMs = 0;

  constructor(private readonly timeSteps: TimeSteps) {}

  /** The failure, for as long as not even a test may be sent. */
  lockoutAt(nowMs: number): Lockout | undefined {
    return nowMs < this.untilMs ? this.failure : undefined;
  }

  /** The back-off doubles on repeated failures. It is at most half a step, so that the next plan can use the battery. */
  fail(failure: Lockout, setpointKw: number, nowMs: number, hadNoEffect = false): void {
    this.mustMove = hadNoEffect || (this.mustMove && this.failure !== undefined);
    const stepMs = this.timeSteps.lengthMs;
    const isRepeat = nowMs - this.untilMs < 2 * stepMs;
    this.lengthMs = Math.min(isRepeat ? 2 * this.lengthMs : FIRST_BACK_OFF_MS, stepMs / 2);
    this.untilMs = nowMs + this.lengthMs;
    if (!this.failure) this.failedKw = setpointKw;
    this.failure = failure;
  }

  /** The test goes the way that failed if it can, and differs from what the battery does by itself. */
  trialFor({ atUptimeMs, battery, cellKw }: SiteFacts): TrialRequest | undefined {
    const { failure } = this;
    if (!failure || this.lockoutAt(atUptimeMs)) return undefined;
    const sizeKw = Math.min(TEST_KW, battery.maxChargeKw / 3, battery.maxDischargeKw / 3);
    const testKw = this.failedKw < 0 ? -sizeKw : sizeKw;
    return {
      choicesKw: [testKw, 2 * testKw, -testKw, -2 * testKw].filter((kw) => Math.abs(kw - cellKw) >= sizeKw / 2),
      conclude: (verdict, now): void => {
        if (verdict === 'aborted' || now.setpointKw === undefined) return;
        const follows = followsSetpoint(now.setpointKw, now.cellKw);
        if (verdict === 'meter' || !this.mustMove || (follows && verdict !== 'stuck')) this.failure = undefined;
        else this.fail(failure, now.setpointKw, now.atUptimeMs);
        // A battery at a floor, or an inverter at its limit, may be able to move only the other way.
        if (verdict === 'stuck' && follows) this.failedKw = -now.setpointKw;
      },
    };
  }
}
