import { causeOf } from '../../../shared/errors.ts';
import { clamp, quantile } from '../../../shared/numbers.ts';
import { acKwOf, type Battery } from '../../battery.ts';
import { type Inverter, missingValueIn, type Nameplate, type Reading } from '../inverter.ts';

const POLL_MS = 500;
/** A power counts as reached once so many readings in a row agree. */
const STEADY_READINGS = 4;
const READS_THAT_MAY_FAIL = 3;
/** How long to wait for a commanded power. A sleeping battery needs time to wake. */
const RESPONSE_TIMEOUT_MS = 45_000;
const SLOW_MS = 15_000;
/** A longer watchdog is not waited for. */
const LONGEST_LAPSE_SECONDS = 300;
/** Within this of full or of the reserve a battery may taper its power, so that direction is not tested. */
const MARGIN_PERCENT = 5;

export interface Check {
  readonly name: string;
  readonly result: 'passed' | 'failed' | 'warning' | 'skipped';
  readonly detail: string;
  /** Set if the detail is made of figures and fixed text. An error's message may name a host or a path. */
  readonly isPublic?: boolean;
}

export interface TrialOptions {
  readonly nameplate: Nameplate;
  readonly battery: Battery;
  /** The test power, at the cells. */
  readonly powerKw: number;
  readonly leaseSeconds: number;
  readonly reservePercent: number;
  /** With the owner's consent, a watchdog that needs a proof and gets none is only a warning. */
  readonly allowNoWatchdog?: boolean;
  readonly uptimeMs: () => number;
  /** Rejects to stop the trial. */
  readonly sleep: (ms: number) => Promise<void>;
  readonly report: (check: Check) => void;
  /** Gets the last reading of each move that passed. */
  readonly onMoved?: (name: string, reading: Reading) => void;
}

interface Sample extends Reading {
  readonly socPercent: number;
  readonly batteryKw: number;
  readonly gridKw: number;
  readonly atMs: number;
}

/** The median of a few readings. */
interface Level {
  readonly batteryKw: number;
  readonly gridKw: number;
}

/** Holds, charges and discharges a battery at low power, and checks the response. The caller must restore it. */
export class Trial {
  /** Whether the revert timer ended a command as it should; `undefined` if that could not be seen. */
  hasWatchdogWorked: boolean | undefined;
  private readonly toleranceKw: number;
  private readonly responsesMs: number[] = [];
  private latest: Reading | undefined;
  private commanded: { kw: number; atMs: number } | undefined;

  constructor(
    private readonly inverter: Inverter,
    private readonly options: TrialOptions,
  ) {
    this.toleranceKw = Math.max(0.1, 0.25 * options.powerKw);
  }

  /** Stops at the first command that fails, since later results could not be trusted. */
  async run(): Promise<void> {
    const { powerKw, reservePercent } = this.options;
    const start = await this.sample();
    const floorPercent = Math.max(reservePercent, start.reservePercent ?? 0) + MARGIN_PERCENT;
    const moves: [name: string, kw: number, skipReason: string | false][] = [
      ['hold', 0, false],
      ['charge', powerKw, start.socPercent > 100 - MARGIN_PERCENT && 'the battery is too full'],
      ['discharge', -powerKw, start.socPercent < floorPercent && 'the battery is too near its reserve'],
    ];
    const levels: Level[] = [];
    for (const [name, kw, skipReason] of moves) {
      if (skipReason) this.report(name, 'skipped', `${skipReason}; try again later`);
      else {
        const level = await this.move(name, kw, levels.at(-1), start);
        if (!level) return;
        levels.push(level);
      }
    }
    const isMeterValid = this.checkSigns(levels);
    this.checkResponseTime();
    if (!isMeterValid) return;
    const possibleKw = moves.flatMap(([, kw, skipReason]) => (skipReason ? [] : kw));
    // Test the revert timer and the release at the power furthest from self-consumption, where the change shows best.
    const { batteryKw, gridKw } = levels[levels.length - 1];
    const ownKw = batteryKw - gridKw;
    // Near a limit the released battery may self-consume or stay idle, so the test power must differ from both.
    const distanceOf = (kw: number): number =>
      Math.min(Math.abs(kw - ownKw), possibleKw.length < moves.length ? Math.abs(kw) : Infinity);
    const [clearestKw] = possibleKw.toSorted((a, b) => distanceOf(b) - distanceOf(a));
    const isDistinct = distanceOf(clearestKw) > 2 * this.toleranceKw;
    await this.tryWatchdog(clearestKw, isDistinct);
    await this.tryRelease(clearestKw, isDistinct);
  }

  private async move(name: string, kw: number, before: Level | undefined, start: Level): Promise<Level | undefined> {
    const startMs = this.options.uptimeMs();
    await this.command(kw);
    // Opposite power shows a reversed sign only from rest. After another command it may just be a slow battery.
    const isFromRest = before !== undefined && this.isNear(before.batteryKw, 0);
    const isOpposite = ({ batteryKw }: Level): boolean =>
      isFromRest && Math.sign(kw) * batteryKw < -2 * this.toleranceKw;
    // Stop waiting early if the power runs far beyond the setpoint.
    const runawayKw = Math.max(Math.abs((before ?? start).batteryKw), Math.abs(kw)) + this.options.powerKw;
    const isRunaway = ({ batteryKw }: Level): boolean => Math.abs(batteryKw) > runawayKw;
    const isSettled = (level: Level): boolean =>
      this.isNear(level.batteryKw, kw) || isOpposite(level) || isRunaway(level);
    const { level, sinceMs } = await this.watch(isSettled, RESPONSE_TIMEOUT_MS);
    const figures = `told ${kw.toFixed(2)} kW, the battery reads ${level.batteryKw.toFixed(2)} kW`;
    if (sinceMs !== undefined && this.isNear(level.batteryKw, kw)) {
      if (before) this.responsesMs.push(sinceMs - startMs);
      this.report(name, 'passed', figures);
      if (this.latest) this.options.onMoved?.(name, this.latest);
      return level;
    }
    if (before && isOpposite(level)) this.reportReversedSign(figures, kw, level, before);
    else {
      const advice = 'check that control over Modbus is allowed, and that nothing else steers the battery';
      this.report(name, 'failed', `${figures}; ${kw > 0 ? `${advice}, and that it may charge from the grid` : advice}`);
    }
    return undefined;
  }

  private reportReversedSign(figures: string, kw: number, level: Level, before: Level): void {
    const meterAgrees = (level.gridKw - before.gridKw) * kw > 0;
    const advice = meterAgrees
      ? 'the meter says that it did as told, so its reading is reversed: change inverter.invertBattery'
      : "the meter agrees, so the profile's setpoint is reversed, or both readings are: do not run a gateway like this";
    this.report('battery sign', 'failed', `${figures}; ${advice}`);
  }

  private checkSigns(levels: readonly Level[]): boolean {
    if (levels.length < 2) {
      this.report('meter sign', 'skipped', 'the battery could not be moved');
      return false;
    }
    const { battery } = this.options;
    const changes = levels.slice(1).map((level, n) => ({
      meterKw: level.gridKw - levels[n].gridKw,
      batteryKw: acKwOf(battery, level.batteryKw) - acKwOf(battery, levels[n].batteryKw),
    }));
    // A kettle or a cloud can distort one change at the meter, but hardly all, so every change must match.
    const misfitOf = (sign: number): (typeof changes)[number] | undefined =>
      changes.find(({ meterKw, batteryKw }) => !(Math.abs((sign * meterKw) / batteryKw - 1) < 0.5));
    const misfit = misfitOf(1);
    const { meterKw, batteryKw } = misfit ?? changes[changes.length - 1];
    const figures = `the battery moved by ${batteryKw.toFixed(2)} kW and the meter by ${meterKw.toFixed(2)} kW`;
    this.report('battery sign', 'passed', 'it reads as it was told');
    if (!misfit) this.report('meter sign', 'passed', figures);
    else if (!misfitOf(-1)) {
      this.report('meter sign', 'failed', `${figures}; turn its clamp round, or change inverter.meterPositive`);
    } else {
      const advice = 'try again while load and sun are steady, and check that the meter sees the whole house';
      this.report('meter sign', 'failed', `${figures}; ${advice}`);
    }
    return !misfit;
  }

  private checkResponseTime(): void {
    if (this.responsesMs.length === 0) return;
    const slowestMs = Math.max(...this.responsesMs);
    const detail = `${(slowestMs / 1000).toFixed(1)} s to reach a new power`;
    if (slowestMs <= SLOW_MS) this.report('response time', 'passed', detail);
    else this.report('response time', 'warning', `${detail}, which is slow`);
  }

  private async tryWatchdog(kw: number, isDistinct: boolean): Promise<void> {
    const { nameplate, leaseSeconds } = this.options;
    const lapseSeconds = nameplate.lapseSeconds ?? leaseSeconds;
    const needsProof = nameplate.whyUnproven !== undefined;
    const report = (result: Check['result'], detail: string): void => {
      if (result === 'passed' || result === 'failed') this.hasWatchdogWorked = result === 'passed';
      const isExcused = needsProof && this.options.allowNoWatchdog && result !== 'passed';
      this.report('revert timer', isExcused ? 'warning' : result, detail);
    };
    if (nameplate.staysForced) {
      return report('warning', `${nameplate.whyUnproven ?? 'there is none'}: after a crash the last command stays`);
    }
    if (lapseSeconds > LONGEST_LAPSE_SECONDS)
      return report('skipped', `${lapseSeconds} s is too long to wait; shorten it`);
    if (!isDistinct || !(await this.reach(kw))) return report('skipped', HARD_TO_SEE);
    // The revert timer runs from the last write. Only a change in the battery's power proves that it fired.
    await this.command(kw);
    const lastMs = this.options.uptimeMs();
    this.commanded = undefined;
    const waitMs = 1000 * lapseSeconds + SLOW_MS + Math.max(0, ...this.responsesMs);
    const { sinceMs } = await this.watch(({ batteryKw }) => !this.isNear(batteryKw, kw), waitMs);
    if (sinceMs === undefined) {
      const advice = nameplate.lapseSeconds
        ? '; if it is set longer on the inverter, set inverter.watchdogSeconds'
        : '';
      return report('failed', `still forced ${Math.round(waitMs / 1000)} s after the last command${advice}`);
    }
    if (needsProof && !(await this.staysFree(kw))) return report('skipped', NOT_SEEN_FREE);
    const seconds = (sinceMs - lastMs) / 1000;
    const detail = `the battery was free after ${seconds.toFixed(0)} s; expected ${lapseSeconds} s`;
    if (seconds > Math.min(leaseSeconds / 3, nameplate.refreshSeconds ?? Infinity)) return report('passed', detail);
    return report('failed', `${detail}, and it would not last from one command to the next`);
  }

  /** A cloud or a derating also moves a battery off its setpoint. A free one rests, or holds the meter at zero. */
  private async staysFree(forcedKw: number): Promise<boolean> {
    const { maxChargeKw, maxDischargeKw } = this.options.battery;
    const isFree = ({ batteryKw, gridKw }: Level): boolean =>
      !this.isNear(batteryKw, forcedKw) &&
      [0, clamp(batteryKw - gridKw, -maxDischargeKw, maxChargeKw)].some((kw) => this.isNear(batteryKw, kw));
    if ((await this.watch(isFree, SLOW_MS)).sinceMs === undefined) return false;
    return (await this.watch((level) => !isFree(level), SLOW_MS)).sinceMs === undefined;
  }

  private async tryRelease(kw: number, isDistinct: boolean): Promise<void> {
    const isReached = await this.reach(kw);
    this.commanded = undefined;
    await this.inverter.release();
    if (!isDistinct || !isReached) return this.report('release', 'skipped', HARD_TO_SEE);
    const { sinceMs, level } = await this.watch(({ batteryKw }) => !this.isNear(batteryKw, kw), RESPONSE_TIMEOUT_MS);
    const detail = `the battery went from ${kw.toFixed(2)} to ${level.batteryKw.toFixed(2)} kW`;
    this.report('release', sinceMs === undefined ? 'failed' : 'passed', detail);
  }

  private async reach(kw: number): Promise<boolean> {
    await this.command(kw);
    return (await this.watch(({ batteryKw }) => this.isNear(batteryKw, kw), RESPONSE_TIMEOUT_MS)).sinceMs !== undefined;
  }

  /** Polls, and keeps any command alive, until a condition holds steadily. `sinceMs` is when it began to. */
  private async watch(
    holds: (sample: Sample) => boolean,
    timeoutMs: number,
  ): Promise<{ level: Level; sinceMs?: number }> {
    const { nameplate, leaseSeconds, uptimeMs, sleep } = this.options;
    const renewMs = 1000 * Math.min(leaseSeconds / 3, nameplate.refreshSeconds ?? Infinity);
    const endMs = uptimeMs() + timeoutMs;
    let recent: Sample[] = [];
    for (;;) {
      await sleep(POLL_MS);
      if (this.commanded && uptimeMs() + POLL_MS - this.commanded.atMs >= renewMs)
        await this.command(this.commanded.kw);
      recent = [...recent, await this.sample()].slice(-STEADY_READINGS);
      const isSteady = recent.length === STEADY_READINGS && recent.every(holds);
      if (!isSteady && uptimeMs() < endMs) continue;
      const middleOf = (key: keyof Level): number =>
        quantile(
          recent.map((sample) => sample[key]),
          0.5,
        );
      const level = { batteryKw: middleOf('batteryKw'), gridKw: middleOf('gridKw') };
      return isSteady ? { level, sinceMs: recent[0].atMs } : { level };
    }
  }

  private async command(kw: number): Promise<void> {
    await this.options.sleep(0);
    this.commanded = { kw, atMs: this.options.uptimeMs() };
    await this.inverter.command(kw, this.options.leaseSeconds);
  }

  private async sample(): Promise<Sample> {
    for (let attempt = 1; ; attempt++) {
      let problem: string;
      try {
        const reading = await this.inverter.read();
        this.latest = reading;
        const { socPercent, batteryKw, gridKw } = reading;
        if (socPercent !== null && batteryKw !== null && gridKw !== null) {
          return { ...reading, socPercent, batteryKw, gridKw, atMs: this.options.uptimeMs() };
        }
        problem = missingValueIn(reading) ?? '';
      } catch (error) {
        problem = causeOf(error);
      }
      if (attempt > READS_THAT_MAY_FAIL) throw new Error(problem);
      await this.options.sleep(POLL_MS);
    }
  }

  private isNear(foundKw: number, wantedKw: number): boolean {
    return Math.abs(foundKw - wantedKw) <= this.toleranceKw;
  }

  private report(name: string, result: Check['result'], detail: string): void {
    this.options.report({ name, result, detail, isPublic: true });
  }
}

const HARD_TO_SEE = 'the test power is too close to what the battery would do by itself; try again later';
const NOT_SEEN_FREE =
  'the battery left its setpoint, but neither rested nor followed the house; try again while load and sun are steady';
