import { clamp } from '../../../shared/numbers.ts';
import { acKwOf } from '../../battery.ts';
import type { CommandContext } from '../inverter.ts';
import { meansNotNow } from '../modbus/register-bus.ts';
import { commandSteps, formulasIn, namesBehind, setpointSteps, writtenBy } from '../profile/names.ts';
import type { Control, WriteStep } from '../profile/schema.ts';
import type { DeviceMap, Reader, Snapshot, Target } from './device-map.ts';
import { LayoutChanged } from './read-plan.ts';
import { Releaser } from './releaser.ts';
import { Sender, type SenderOptions } from './sender.ts';
import type { SettledReadings } from './settled-readings.ts';
import type { WritePacer } from './write-pacer.ts';
import { readsBetween, type Write, writesFor } from './writes.ts';

/** A device may round a setpoint. It counts as arrived if it reads at most this much weaker, or stronger. */
const ROUNDING = { weakerKw: 0.1, strongerShare: 0.025 };
/** How far a setpoint may drift above a profile's `mostChargeW` before it is moved. */
const OVER_MOST_KW = 0.2;

export interface CommanderOptions extends SenderOptions {
  /** The installer's consent to command a device that stays forced after a crash. */
  readonly allowNoWatchdog?: boolean | undefined;
  /** Overrides the profile's timeout, for a watchdog that is set on the device and cannot be read. */
  readonly watchdogSeconds?: number | undefined;
  /** Without it, commands are taken to come every `refreshSeconds`. */
  readonly uptimeMs?: (() => number) | undefined;
}

/** What a driver remembers of its commands. It outlasts the commander, which is replaced at each discovery. */
export interface CommandHistory {
  readonly pacer: WritePacer | undefined;
  readonly settled: SettledReadings;
  count: number;
  /** The power of the last command, until a release. */
  standingKw?: number | undefined;
}

/** Commands a battery by a profile's write sequences. A command is worked out in full, from one snapshot, before its first write. */
export class Commander {
  readonly releaser: Releaser;
  private readonly sender: Sender;
  private readonly readForCommand: Reader;
  private readonly commanded: readonly string[];
  /** The points that a command writes and that may or may not be in flash. */
  readonly paced: readonly string[];
  private readonly setpointSteps: ReadonlySet<WriteStep | undefined>;
  /** The steps whose values depend on the battery's own power. */
  private readonly loopSteps: readonly WriteStep[];

  constructor(
    private readonly target: Target,
    private readonly map: DeviceMap,
    readonly control: Control,
    private readonly options: CommanderOptions,
    private readonly history: CommandHistory,
    /** Why the control's watchdog must not be counted on, although the profile describes one. */
    private readonly whyUnproven: string | null = null,
  ) {
    const { obstacles, watchdog, forced } = control;
    const steps = commandSteps(control);
    const conditions = [
      ...obstacles.map(({ when }) => when),
      watchdog.when,
      watchdog.seconds,
      forced,
      control.driftedW,
      control.mostChargeW,
    ];
    this.setpointSteps = new Set(setpointSteps(map.profile, control));
    this.commanded = writtenBy(steps.filter(({ when }) => !when)).filter((name) => !map.profile.points[name].writeOnly);
    this.paced = writtenBy(steps).filter((name) => map.profile.points[name].memory === 'unknown');
    this.loopSteps = steps.filter(({ set }) => namesBehind(map.profile, Object.values(set)).has('batteryW'));
    this.readForCommand = map.reader(target, [...conditions, ...formulasIn(steps)], writtenBy(steps));
    this.sender = new Sender(target, map.profile, this.paced, options);
    this.releaser = new Releaser(target, map, control, this.sender, options.budget, () => {
      history.standingKw = undefined;
    });
  }

  /** Why the battery must not be commanded, when a command lapses, and whether a timer is there, proved or not. */
  async assess(): Promise<{ obstacle: string | null; lapse: number | 'lease' | 'never'; hasTimer: boolean }> {
    const now = await this.readForCommand();
    return { obstacle: this.obstacleIn(now), lapse: this.lapseIn(now), hasTimer: this.timerIn(now) !== 'never' };
  }

  async command(wantedKw: number, leaseSeconds: number, context: CommandContext = {}): Promise<number> {
    if (!Number.isFinite(wantedKw) || !(leaseSeconds >= 1)) {
      throw new RangeError(`${wantedKw} kW for ${leaseSeconds} s is no command`);
    }
    const { control, history, options } = this;
    const found = await this.readForCommand();
    const obstacle = this.obstacleIn(found);
    // The obstacle may be a register that was refused for a moment, so have the driver discover the layout again.
    if (obstacle) throw new LayoutChanged(obstacle);
    const isForced = Boolean(found.of(control.forced) ?? history.standingKw !== undefined);
    const { cellKw, keepsSetpoint } = this.choosePower(wantedKw, found, isForced, context);
    const variables = this.variablesFor(cellKw, leaseSeconds, context);
    const rounded = [
      cellKw - clamp(cellKw, -ROUNDING.weakerKw, ROUNDING.weakerKw),
      cellKw * (1 + ROUNDING.strongerShare),
    ].map((kw) => found.with(this.variablesFor(kw, leaseSeconds, context)));
    const writes = this.writesOfCommand(found.with(variables), variables, isForced).filter(
      ({ step, isRepeatable }) => isRepeatable || !keepsSetpoint || !this.setpointSteps.has(step),
    );
    for (const { flash } of writes) if (flash) options.budget?.check(flash);
    await this.sendInTurn(writes, found, rounded);
    if (!keepsSetpoint) history.standingKw = cellKw;
    return cellKw;
  }

  /** `keepsSetpoint` says that the registers stay as they are, although the readings behind them have moved. */
  private choosePower(
    askedKw: number,
    now: Snapshot,
    isForced: boolean,
    { allowedKw: safeKw = [askedKw, askedKw] }: CommandContext,
  ): { cellKw: number; keepsSetpoint: boolean } {
    const { control, paced } = this;
    const { pacer, standingKw: lastKw } = this.history;
    const mostKw = Math.max(0, now.of(control.mostChargeW) ?? Infinity) / 1000;
    const wantedKw = Math.min(askedKw, mostKw);
    const allowedKw = [safeKw[0], Math.min(safeKw[1], mostKw + OVER_MOST_KW)] as const;
    if (!pacer) return { cellKw: wantedKw, keepsSetpoint: false };
    const driftedW = now.of(control.driftedW);
    if (driftedW !== null && lastKw !== undefined)
      return pacer.chooseAfterDrift(paced, wantedKw, lastKw, driftedW / 1000, allowedKw);
    const standingKw = isForced && !control.driftedW ? (lastKw ?? wantedKw) : undefined;
    return { cellKw: pacer.choose(paced, wantedKw, standingKw, allowedKw), keepsSetpoint: false };
  }

  private variablesFor(cellKw: number, leaseSeconds: number, context: CommandContext): Record<string, number> {
    const { netKw = Number.NaN, takesSurplus = false } = context;
    // Under a watt is a hold: many devices take a power of 0 as "no limit".
    const targetW = Math.abs(cellKw) < 0.001 ? 0 : 1000 * cellKw;
    return {
      targetW,
      powerW: Math.abs(targetW),
      acTargetW: acKwOf(this.map.context.battery, targetW),
      leaseSeconds,
      takesSurplus: Number(takesSurplus && this.control.canTakeSurplus),
      ...(Number.isFinite(netKw) && { netW: 1000 * netKw }),
    };
  }

  private writesOfCommand(now: Snapshot, variables: Record<string, number>, isForced: boolean): Write[] {
    const { control, history, loopSteps } = this;
    const { targetW } = variables;
    const middle = targetW > 0 ? control.charge : targetW < 0 ? control.discharge : control.hold;
    const writesBy = (readings: Snapshot): Write[] =>
      writesFor(this.map, [...control.before, ...middle, ...control.after], now, (step) =>
        loopSteps.includes(step) ? readings.with(variables) : now,
      );
    let writes = writesBy(now);
    if (loopSteps.length > 0) {
      if (!isForced) history.settled.forget();
      const nowMs = this.options.uptimeMs?.() ?? 1000 * (control.refreshSeconds ?? 5) * history.count++;
      const wordsOf = (all: Write[]): string => String(all.map(({ words }) => words));
      const differs = (earlier: Snapshot): boolean => wordsOf(writesBy(earlier)) !== wordsOf(writes);
      writes = writesBy(history.settled.choose(now, targetW / 1000, nowMs, differs));
    }
    writes = writes.filter(({ changes, isRepeatable }) => changes || isRepeatable);
    if (!isForced || !writes.some((write) => this.movesSetpoint(write))) return writes;
    // Any write may restart the timer, so while an older setpoint stands, only arming the timer goes before the new one.
    const goesFirst = (write: Write): boolean =>
      this.setpointSteps.has(write.step)
        ? write.changes
        : control.before.some((step) => step === write.step) &&
          write.changes &&
          this.sender.readable([write]).length > 0;
    return [...writes.filter(goesFirst), ...writes.filter((write) => !goesFirst(write))];
  }

  private movesSetpoint(write: Write): boolean {
    return write.changes && this.setpointSteps.has(write.step) && this.sender.readable([write]).length > 0;
  }

  /** A write that moves the setpoint must read back before the next goes out, which may restart the timer. */
  private async sendInTurn(writes: readonly Write[], found: Snapshot, rounded: readonly Snapshot[]): Promise<void> {
    /** The registers, if they have been read since the last write. */
    let latest: Snapshot | undefined = found;
    for (const write of writes) {
      const { step, flash, raws } = write;
      const before: Snapshot | undefined = latest;
      if (!write.isRepeatable && raws.every(([name, raw]) => before?.raw(name) === raw)) continue;
      if (flash) this.options.budget?.spend(flash);
      latest = undefined;
      try {
        await this.sender.send(write);
      } catch (error) {
        if (step?.mayFail && meansNotNow(error)) continue;
        throw error;
      }
      if (step?.verify && write.changes) latest = await this.sender.confirm(this.readForCommand, [write]);
      else if (this.movesSetpoint(write) && write !== writes.at(-1)) {
        const isRounded = (now: Snapshot): boolean => readsBetween(write, now, rounded);
        const read = this.map.reader(this.target, [], Object.keys(step?.set ?? {}));
        // A lost answer is no lost write, so it is asked for once more.
        await this.sender.confirm(() => read().catch(read), [write], { isRounded });
      }
    }
  }

  private obstacleIn(now: Snapshot): string | null {
    const obstacle = this.control.obstacles.find(({ when }) => now.of(when));
    if (obstacle) return obstacle.reason;
    const missing = this.commanded.find((name) => !now.answers(name));
    if (missing) return `the inverter has no register for ${missing}; its firmware or link may not offer control`;
    const lapse = this.lapseIn(now);
    const { refreshSeconds = 0 } = this.control;
    if (typeof lapse === 'number' && lapse <= refreshSeconds) {
      return `its watchdog of ${lapse} s is too short for a command that is renewed every ${refreshSeconds} s`;
    }
    if (lapse !== 'never' || this.options.allowNoWatchdog) return null;
    const consent = 'if the owner accepts that, set inverter.allowNoWatchdog: true';
    return this.whyUnproven && this.timerIn(now) !== 'never'
      ? `${this.whyUnproven}. Without a proof, a crash could leave the battery forced; ${consent}`
      : `the inverter has no revert timer, so a crash could leave its battery forced; ${consent}`;
  }

  private lapseIn(now: Snapshot): number | 'lease' | 'never' {
    return this.whyUnproven ? 'never' : this.timerIn(now);
  }

  private timerIn(now: Snapshot): number | 'lease' | 'never' {
    const { kind, when, seconds } = this.control.watchdog;
    if (kind === 'none' || (when && !now.of(when))) return 'never';
    return kind === 'lease' ? kind : (this.options.watchdogSeconds ?? (now.of(seconds) || 'never'));
  }
}
