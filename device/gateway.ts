import { roundTo } from '../shared/numbers.ts';
import type { Log } from '../shared/process/log.ts';
import type { GatewayLink } from '../shared/protocol/link.ts';
import type { Correction, Open } from '../shared/protocol/messages.ts';
import type { Cancel, Clock } from '../shared/time/clock.ts';
import { acKwOf, type Battery } from './battery.ts';
import { Actuator } from './control/actuator.ts';
import { type CommittedPlan, contextOf, type Decision, decide } from './control/decide.ts';
import type { Observation } from './control/observation.ts';
import { OwnerFile } from './control/owner-file.ts';
import { Plans } from './control/plans.ts';
import { Sensor } from './control/sensor.ts';
import { SettingsBackup } from './control/settings-backup.ts';
import { Supervisor } from './control/supervisor.ts';
import { DepartureReporter } from './fleet/departure-reporter.ts';
import { FleetTime } from './fleet/fleet-time.ts';
import { Membership } from './fleet/membership.ts';
import type { Agreement, OfferInput } from './fleet/negotiator.ts';
import { RecentWarnings } from './fleet/recent-warnings.ts';
import { LoadRecorder, type LoadRecorderParts } from './forecast/load-recorder.ts';
import { reserveKwhOf } from './household/bounds.ts';
import type { Limits } from './household/policy.ts';
import type { Inverter, Nameplate } from './inverter/inverter.ts';
import { offerInputFor } from './offer-input.ts';
import { freshMs, type GatewaySettings } from './settings.ts';
import { type Overrides, OverridesFile } from './state/overrides-file.ts';
import type { Storage } from './state/storage.ts';

export interface GatewayParts extends LoadRecorderParts {
  readonly clock: Clock;
  readonly link: GatewayLink;
  readonly inverter: Inverter;
  readonly storage: Storage;
  readonly log: Log;
  readonly certificateEndMs?: () => number | undefined;
  /** Called after each tick of the control loop, so the calls stop if the loop hangs. */
  readonly onTick?: () => void;
}

export interface GatewayStatus extends Decision {
  readonly timeMs: number;
  /** With the inverter's own ratings. */
  readonly battery: Battery;
  readonly reserveKwh: number;
  readonly nameplate?: Nameplate | undefined;
  readonly observation: Observation | undefined;
  readonly plan: CommittedPlan | undefined;
  readonly overrides: Overrides;
  /** Why the coordinator refuses this gateway's messages, while it does. */
  readonly setAsideFor?: string | null;
}

/** A step's first setpoint is read back this soon, whatever `tickSeconds` is. */
const READ_BACK_MS = 2000;
const TRIAL_TICK_MS = 10_000;

/** One home: a control loop that reads, guards and writes, and a negotiator that supplies it with plans. */
export class Gateway {
  private readonly parts: GatewayParts;
  private readonly time: FleetTime;
  private readonly sensor: Sensor;
  private readonly actuator: Actuator;
  private readonly supervisor: Supervisor;
  private readonly loadRecorder: LoadRecorder;
  private readonly membership: Membership;
  private readonly departures: DepartureReporter;
  private readonly overridesFile: OverridesFile;
  private overrides: Overrides;
  private readonly plans = new Plans();
  /** The charge has been recalibrated since the last offer, so that offer began from a false one. */
  private isOfferFalse = false;
  private forcedStep: number | undefined;
  private pricedStep: number | undefined;
  private price = 0;
  private movedKw = 0;
  private running = false;
  private ticking: Promise<void> | undefined;
  private isTickDue = false;
  private cancelTick: Cancel = () => {};
  private cancelBoundaries: Cancel = () => {};

  constructor(
    readonly settings: GatewaySettings,
    parts: GatewayParts,
  ) {
    const { clock, link, inverter, storage } = parts;
    const log = parts.log instanceof RecentWarnings ? parts.log : new RecentWarnings(parts.log, clock);
    this.parts = { ...parts, log };
    this.time = new FleetTime(clock, log);
    this.sensor = new Sensor(inverter, settings, clock, log);
    this.actuator = new Actuator(
      inverter,
      new SettingsBackup(inverter, new OwnerFile(storage, log), log),
      settings,
      clock,
      log,
    );
    this.supervisor = new Supervisor(settings, this.sensor, this.actuator);
    this.loadRecorder = new LoadRecorder(settings.timeSteps, freshMs(settings), this.time, parts);
    const mayBeForcing = (): boolean => this.actuator.mayBeForcing;
    this.membership = new Membership(settings, { sensor: this.sensor, mayBeForcing, ...parts, log });
    this.departures = new DepartureReporter(link, clock, {
      nowMs: (): number => this.time.nowMs(),
      departureKwh: (plannedKw: number): number => this.loadRecorder.departureKwh(plannedKw),
      onPrice: (): void => this.tickSoon(),
    });
    this.overridesFile = new OverridesFile(storage, log);
    this.overrides = this.overridesFile.load();
  }

  /** The latest plan, which may not have begun yet. */
  get plan(): CommittedPlan | undefined {
    return this.plans.latest;
  }

  get status(): GatewayStatus {
    const { nameplate, observation, battery } = this.sensor;
    const { overrides, plan, time, membership } = this;
    return {
      ...membership.decision,
      timeMs: time.nowMs(),
      battery,
      reserveKwh: reserveKwhOf(
        this.limitsAt(this.settings.timeSteps.stepAt(time.nowMs())),
        battery.capacityKwh,
        Math.max(observation?.floorKwh ?? 0, this.supervisor.derating.floorKwh),
      ),
      nameplate,
      observation,
      plan,
      overrides,
      setAsideFor: membership.setAsideFor,
    };
  }

  /** Settles after the first tick of the control loop, whether or not the inverter answered. */
  start(): Promise<void> {
    const { clock } = this.parts;
    this.running = true;
    this.membership.start({
      offerInput: (open: Open): OfferInput | undefined => this.offerInput(open),
      agree: (agreement: Agreement): void => this.agree(agreement),
      correct: (correction: Correction): void => this.departures.receive(correction),
      release: (): void => {
        if (this.plans.release()) this.tickSoon();
      },
      onRefusal: (isReleased: boolean): void => {
        // A release stays, or test commands would begin again.
        if (!isReleased) this.plans.clear();
        this.tickSoon();
      },
    });
    this.cancelBoundaries = clock.atBoundaries(this.settings.timeSteps.minutes, () => this.tick());
    if (this.loadRecorder.showsZeroExport()) this.supervisor.caps.learnZeroExport(clock.uptimeMs());
    return this.tick();
  }

  /** Hands the battery back. False if that could not be confirmed; it may then be called again. */
  async stop(reason = 'the gateway was told to stop'): Promise<boolean> {
    this.running = false;
    this.membership.stop();
    this.cancelBoundaries();
    this.cancelTick();
    await this.ticking?.catch(() => {});
    this.departures.stop();
    const stopped: Decision = { state: 'stopped', reason, setpointKw: null };
    this.membership.report(stopped, this.settings.timeSteps.stepAt(this.time.nowMs()), undefined);
    return this.actuator.finish(this.sensor.nameplate);
  }

  /** Settles once the control loop has acted on the change. */
  async setOverrides(change: Partial<Overrides>): Promise<void> {
    this.overrides = { ...this.overrides, ...change };
    this.parts.log.info(this.overrides, "the household's overrides (pause, reserve) have changed");
    this.overridesFile.saveOrLog(this.overrides, 'cannot save the overrides; they hold until the next restart');
    await this.ticking;
    if (this.running) await this.tick();
  }

  /** Pauses fleet control, and releases the battery whoever has forced it. */
  free(): Promise<void> {
    this.actuator.forceRelease();
    return this.setOverrides({ paused: true });
  }

  private tick(): Promise<void> {
    this.ticking ??= this.control();
    return this.ticking;
  }

  private async control(): Promise<void> {
    const { sensor, actuator, supervisor, settings, time, membership } = this;
    const { timeSteps } = settings;
    this.cancelTick();
    const { recalibrations } = sensor.chargeCheck;
    await sensor.sense();
    if (sensor.chargeCheck.recalibrations > recalibrations) {
      this.plans.drop();
      this.isOfferFalse = true;
    }
    this.isTickDue = false;
    actuator.review(sensor, supervisor.meterFacts);
    const step = timeSteps.stepAt(time.nowMs());
    const limits = this.limitsAt(step);
    supervisor.review(limits, this.parts.clock.uptimeMs());
    const { nameplate, battery, observation, problem } = sensor;
    if (sensor.reading && observation) {
      const { gridKw, cellKw } = observation;
      const sample = { netKw: gridKw - acKwOf(battery, cellKw), demandKw: gridKw, movedKw: this.movedKw };
      this.loadRecorder.add(sample, supervisor.evidence);
    }
    const plan = this.plans.at(step);
    const reported =
      plan?.firstStep === step && settings.householdPolicy.settings.liveReports !== false ? plan : undefined;
    const price = this.departures.priceFor(reported);
    const snapshot = {
      settings,
      nameplate,
      battery,
      observation,
      problem,
      lockout: actuator.lockout,
      isExternallyForced: actuator.isExternallyForced,
      presentKw: actuator.setpointKw,
      step,
      plan,
      limits,
      price,
      ableBattery: supervisor.derating.given(battery),
      ...supervisor.findings,
    };
    let decision = supervisor.yieldToSun(decide(snapshot), limits);
    await actuator.apply(decision, sensor, contextOf(snapshot, decision));
    // After a failed write the status reports the failure, not the intended setpoint.
    if (actuator.failure) decision = decide({ ...snapshot, lockout: actuator.failure });
    membership.report(decision, step, observation);
    this.departures.update(reported, supervisor.demandCurveOf(decision));
    const forcedStep = actuator.setpointKw === undefined ? undefined : step;
    const isNewSetpoint = forcedStep !== undefined && (forcedStep !== this.forcedStep || price !== this.price);
    [this.forcedStep, this.price, this.movedKw] = [forcedStep, price, decision.movedKw ?? 0];
    // The savings need the prices even while no coordinator asks for an offer.
    if (step !== this.pricedStep) settings.householdPolicy.refresh(this.parts.log);
    this.pricedStep = step;
    this.ticking = undefined;
    this.parts.onTick?.();

    // Also tick at the step boundary in fleet time: `atBoundaries` follows the wall clock, which may be off.
    const toBoundaryMs = Math.max(0, Math.ceil(timeSteps.startMs(step + 1) - time.nowMs()));
    const paceMs = 1000 * Math.min(settings.tickSeconds, nameplate?.refreshSeconds ?? Infinity);
    const soonMs = isNewSetpoint ? READ_BACK_MS : snapshot.trialKw === undefined ? Infinity : TRIAL_TICK_MS;
    this.schedule(this.isTickDue ? 0 : Math.min(paceMs, toBoundaryMs, soonMs));
  }

  private schedule(delayMs: number): void {
    this.cancelTick();
    if (this.running) this.cancelTick = this.parts.clock.after(delayMs, () => this.tick());
  }

  private tickSoon(): void {
    this.isTickDue = true;
    if (!this.ticking) this.schedule(0);
  }

  /**
   * The configured limits plus runtime overrides (pause, reserve). An override can raise the reserve, never lower it.
   */
  private limitsAt(step: number): Limits {
    const limits = this.settings.householdPolicy.limitsAt(step);
    const { paused, reservePercent } = this.overrides;
    if (!paused && !reservePercent) return limits;
    return {
      ...limits,
      paused: paused || limits.paused,
      reservePercent: Math.max(limits.reservePercent, reservePercent ?? 0),
    };
  }

  private offerInput(open: Open): OfferInput | undefined {
    const { settings, sensor, actuator, supervisor, loadRecorder } = this;
    settings.householdPolicy.refresh(this.parts.log);
    this.isOfferFalse = false;
    return offerInputFor(open, {
      settings,
      sensor,
      actuator,
      supervisor,
      loadRecorder,
      uptimeMs: this.parts.clock.uptimeMs(),
      isPaused: this.limitsAt(open.step).paused,
      overridePercent: this.overrides.reservePercent ?? 0,
    });
  }

  private agree({ plan, aheadOfUptimeMs }: Agreement): void {
    const { time, settings } = this;
    const beforeMs = time.nowMs();
    time.confirm(aheadOfUptimeMs);
    this.plans.add(plan);
    if (this.isOfferFalse) this.plans.drop();
    const powerKw = plan.powerKw.length > 0 ? roundTo(plan.powerKw[0], 3) : null;
    this.parts.log.info({ step: plan.firstStep, powerKw }, 'agreed on a plan');
    // Tick at once if the commit is late or has corrected the clock: the next tick was timed for another boundary.
    if (time.nowMs() >= settings.timeSteps.startMs(plan.firstStep) || Math.abs(time.nowMs() - beforeMs) > 1000)
      this.tickSoon();
  }
}
