import { flatCurve } from '../../shared/protocol/price-curve.ts';
import { acKwOf } from '../battery.ts';
import { type Limits, NO_LIMITS } from '../household/policy.ts';
import type { GatewaySettings } from '../settings.ts';
import type { Actuator } from './actuator.ts';
import { type Decision, type Findings, leaseSecondsOf } from './decide.ts';
import { guard } from './guard.ts';
import type { MeterFacts } from './read-back.ts';
import type { Sensor } from './sensor.ts';
import { Derating } from './site/derating.ts';
import { GridWatch } from './site/grid-watch.ts';
import { LoadEstimate } from './site/load-estimate.ts';
import { MeterWatch } from './site/meter-watch.ts';
import { isSunny, PvCaps } from './site/pv-caps.ts';
import type { SiteFacts, TrialRequest } from './site/trial.ts';
import { type Fit, TrialRunner } from './site/trial-runner.ts';
import { ZeroExport } from './site/zero-export.ts';
import { ZeroMeter } from './site/zero-meter.ts';

/** The slowest tick that a config allows. A simulation that ticks once a step cannot see what answers to a move. */
const SLOWEST_TICK_SECONDS = 60;
/** A battery counts as full from the first charge on, and until it is under the second. */
const FULL_PERCENT = { from: 99, until: 98 };

/** Runs the checks of the site around the battery, and gives their trials a turn each. It writes nothing itself. */
export class Supervisor {
  readonly derating = new Derating();
  readonly caps = new PvCaps();
  private readonly load = new LoadEstimate();
  private readonly zeroMeter = new ZeroMeter();
  private readonly meter = new MeterWatch();
  private readonly grid = new GridWatch((cause, facts) => {
    if (cause === 'meter') this.meter.fail(facts);
    else if (cause === 'late') this.zeroMeter.noteLate();
    else if (cause === 'load') this.zeroMeter.noteRestless();
    else this.caps.learnZeroExport(facts.atUptimeMs);
  });
  private readonly zeroExport = new ZeroExport();
  private readonly runner = new TrialRunner();
  private facts: SiteFacts | undefined;
  private isFull = false;

  constructor(
    private readonly settings: GatewaySettings,
    private readonly sensor: Sensor,
    private readonly actuator: Actuator,
  ) {}

  get findings(): Findings {
    const { facts, grid, meter } = this;
    const { trial } = this.runner;
    return {
      outage: grid.outage,
      isGridInDoubt: grid.isInDoubt,
      distrust: meter.problem ? { state: 'fault', reason: meter.problem } : this.actuator.probation.failure,
      givesLess: this.derating.isLimiting,
      trialKw: trial?.cellKw,
      netKw: trial?.netKw ?? facts?.netKw,
      sunKw: facts && this.caps.leastKw(facts),
    };
  }

  get meterFacts(): MeterFacts {
    return { aimsKw: this.load.aimsKw, hasExported: this.grid.hasExported };
  }

  /** What the readings say of the home's own consumption. */
  get evidence(): 'sound' | 'curtailed' | 'none' {
    if (this.grid.outage || this.meter.problem) return 'none';
    return this.facts && this.caps.isCurtailed(this.facts) ? 'curtailed' : 'sound';
  }

  review(limits: Limits, nowMs: number): void {
    const { reading, observation, battery } = this.sensor;
    if (!reading) return;
    const isOnGrid = reading.isOnGrid ?? null;
    this.grid.hear(isOnGrid, nowMs);
    if (isOnGrid === false && this.facts) this.runner.end('aborted', this.facts);
    if (!observation) return;
    const setpointKw = this.actuator.takesSurplus ? undefined : this.actuator.setpointKw;
    const { atUptimeMs, storedKwh, floorKwh, cellKw, gridKw, pvKw } = observation;
    const acKw = acKwOf(battery, cellKw);
    this.load.update(nowMs, gridKw, acKw, setpointKw && acKwOf(battery, setpointKw));
    const { netKw } = this.load;
    // The fields are named because spreading or assigning them takes many times as long, in every tick.
    const facts = { atUptimeMs, storedKwh, floorKwh, cellKw, gridKw, pvKw, battery, acKw, netKw, setpointKw, isOnGrid };
    this.facts = facts;

    const fitOf = (cellKw: number): Fit => this.fitOf(cellKw, facts, limits);
    const hadTrial = this.runner.trial !== undefined;
    if (hadTrial) this.meter.forgetMove();
    this.runner.review(facts, fitOf);
    if (this.isLively) this.watchGrid(facts, hadTrial && !this.runner.trial);
    if (this.runner.trial) return;
    this.derating.review(facts);
    if (this.isLively) this.watchMeter(facts, limits);
    const request = this.nextTrial(facts);
    if (request) this.runner.start(request, facts, fitOf);
  }

  /** Leaves the battery to the inverter, or open upwards, where the setpoint would only have the PV curtailed. */
  yieldToSun(decision: Decision, limits: Limits): Decision {
    const { facts, caps } = this;
    const { nameplate, reading } = this.sensor;
    this.isFull = (reading?.socPercent ?? 0) >= (this.isFull ? FULL_PERCENT.until : FULL_PERCENT.from);
    if (nameplate?.curtailsPv && this.isFull && (decision.setpointKw ?? -1) >= 0) {
      const reason = `${decision.reason}; the battery is full, and a command would curtail the PV`;
      return { ...decision, reason, setpointKw: null };
    }
    if (!facts || !this.isLively) return decision;
    // A battery that may rest until its timer ends would export meanwhile, unless the inverter itself bars that.
    const mayRestFirst = nameplate?.lapseSeconds !== undefined && reading?.forced === null;
    const isZeroExport = caps.isZeroExport || (limits.exportLimitKw === 0 && isSunny(facts) && !mayRestFirst);
    const setpointKw = isZeroExport && !this.runner.trial ? decision.setpointKw : null;
    const capKw = caps.isZeroExport ? caps.exportCapKw : 0;
    if (!this.zeroExport.yields(setpointKw, capKw, facts, limits) || setpointKw === null) return decision;
    const reason = `${decision.reason}; nothing may be exported, so the inverter holds the meter at zero`;
    // A window that limits the discharge would hide an outage that only the meter can show.
    if (!nameplate?.canTakeSurplus || !facts.isOnGrid) return { ...decision, reason, setpointKw: null };
    return { ...decision, reason, setpointKw: Math.min(setpointKw, 0), takesSurplus: true };
  }

  /** What the meter will show at each price, once a decision is applied; `undefined` while it cannot be trusted. */
  demandCurveOf({ curveKw, setpointKw, takesSurplus }: Decision): number[] | undefined {
    const { observation, battery } = this.sensor;
    const { netKw } = this.load;
    if (!observation || this.evidence === 'none') return undefined;
    const forcedKw = this.actuator.setpointKw;
    if (setpointKw === null || forcedKw === undefined || takesSurplus) return flatCurve(observation.gridKw);
    return curveKw?.map((kw) => netKw + kw) ?? flatCurve(netKw + acKwOf(battery, forcedKw));
  }

  private get isLively(): boolean {
    return this.settings.tickSeconds <= SLOWEST_TICK_SECONDS;
  }

  /** A meter at zero breaks off any other check's trial. At the tick that ends a trial, it has been judged already. */
  private watchGrid(facts: SiteFacts, endsTrial: boolean): void {
    const { grid } = this;
    const zero = this.zeroMeter.review(facts, grid.mayBeCapped(facts.atUptimeMs));
    const isNews = zero && !endsTrial && !grid.isInDoubt && !grid.outage && !this.meter.problem;
    if (isNews) this.runner.end('aborted', facts);
    if (!this.runner.trial) grid.review(facts, isNews ? zero : undefined);
  }

  private watchMeter(facts: SiteFacts, { gridCharging, batteryExport, exportLimitKw }: Limits): void {
    this.meter.review(facts, !gridCharging || !batteryExport || exportLimitKw === 0 || this.caps.isZeroExport);
    if (this.evidence !== 'none' && !this.grid.isInDoubt) this.caps.review(facts);
  }

  private nextTrial(facts: SiteFacts): TrialRequest | undefined {
    const { grid, caps, meter } = this;
    const { probation } = this.actuator;
    if (grid.outage || grid.isInDoubt) return facts.isOnGrid === false ? undefined : grid.trialFor(facts);
    if (probation.failure) return meter.overhear(probation.trialFor(facts), facts);
    if (!this.isLively) return undefined;
    if (meter.problem) return meter.trialFor(facts);
    // The nudge looks for an outage or for PV that is curtailed at zero, so it is spared where there are other ways.
    const needsNudge = !(facts.isOnGrid && facts.pvKw !== null) && !(caps.isZeroExport && isSunny(facts));
    return (
      meter.trialFor(facts) ??
      meter.overhear(caps.trialFor(facts), facts) ??
      (needsNudge ? this.zeroMeter.trialFor(facts) : undefined)
    );
  }

  private fitOf(cellKw: number, facts: SiteFacts, limits: Limits): Fit {
    const { battery, netKw } = facts;
    const leaseSeconds = leaseSecondsOf(this.settings, this.sensor.nameplate);
    const stepHours = this.settings.timeSteps.hours;
    const passes = (limits: Limits): boolean => {
      const given = { battery, observation: facts, limits, leaseSeconds, stepHours, presentKw: cellKw, netKw };
      return Math.abs(guard(acKwOf(battery, cellKw), given).setpointKw - cellKw) < 1e-9;
    };
    if (passes(limits)) return 'fits';
    // The reserve is there to be used in an outage.
    const { reservePercent, ceilingPercent } = this.grid.outage ? NO_LIMITS : limits;
    return passes({ ...NO_LIMITS, reservePercent, ceilingPercent }) ? 'past-meter-limits' : 'barred';
  }
}
