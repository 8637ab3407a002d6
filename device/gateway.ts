import type { Cancel, Clock } from '../shared/clock.ts';
import type { GatewayLink } from '../shared/link.ts';
import type { Log } from '../shared/log.ts';
import { MAX_HOME_KW, type Open } from '../shared/messages.ts';
import { clamp, listOf, roundTo } from '../shared/numbers.ts';
import { MS_PER_HOUR } from '../shared/steps.ts';
import { VERSION } from '../shared/version.ts';
import { acKwOf, NO_BATTERY, stretchOf } from './battery.ts';
import { Actuator } from './control/actuator.ts';
import { Custody } from './control/custody.ts';
import { type CommittedPlan, type Decision, decide } from './control/decide.ts';
import { type Observation, Sensor } from './control/sensor.ts';
import { FleetTime } from './fleet-time.ts';
import type { Forecaster } from './forecast.ts';
import type { History } from './history.ts';
import type { Inverter } from './inverter/inverter.ts';
import { type Agreement, Negotiator, type Outlook } from './negotiator.ts';
import { followSteps, freshMs, type GatewaySettings } from './settings.ts';
import type { HistoryFile } from './state/history-file.ts';
import type { OwnerFile } from './state/owner-file.ts';
import { type MeasuredStep, StepMeter } from './step-meter.ts';

export interface GatewayParts {
  readonly clock: Clock;
  readonly link: GatewayLink;
  readonly inverter: Inverter;
  readonly forecaster: Forecaster;
  readonly history: History;
  readonly historyFile?: HistoryFile | undefined;
  readonly ownerFile: OwnerFile;
  readonly log: Log;
}

export interface GatewayStatus extends Decision {
  readonly observation: Observation | undefined;
  readonly plan: CommittedPlan | undefined;
}

/** One home: a fast loop that reads, guards and writes, and a negotiator that supplies it with plans. */
export class Gateway {
  private readonly time: FleetTime;
  private readonly sensor: Sensor;
  private readonly actuator: Actuator;
  private readonly meter: StepMeter;
  /** The next step's plan arrives while the present one is still in force. */
  private plans: CommittedPlan[] = [];
  private measured: MeasuredStep | undefined;
  private decision: Decision = { state: 'starting', reason: 'the inverter has not been read yet', setpointKw: null };
  private loggedStep = -1;
  private running = false;
  private ticking: Promise<void> | undefined;
  private cancelTick: Cancel = () => {};
  private cancelBoundaries: Cancel = () => {};

  constructor(
    private readonly settings: GatewaySettings,
    private readonly parts: GatewayParts,
  ) {
    const { clock, inverter, ownerFile, log } = parts;
    this.time = new FleetTime(clock, log);
    this.sensor = new Sensor(inverter, settings, clock, log);
    this.actuator = new Actuator(inverter, new Custody(inverter, ownerFile, log), settings, clock, log);
    this.meter = new StepMeter(settings.grid, freshMs(settings), (measured) => this.record(measured));
    parts.historyFile?.loadInto(parts.history);
  }

  get status(): GatewayStatus {
    return { ...this.decision, observation: this.sensor.observation, plan: this.plans.at(-1) };
  }

  /** Settles after the first turn of the fast loop, whether or not the inverter answered. */
  start(): Promise<void> {
    const { clock, link, log } = this.parts;
    const principal = { outlook: this.outlook.bind(this), agree: this.agree.bind(this) };
    const negotiator = new Negotiator(link, principal, this.settings.grid, clock, log);
    this.running = true;
    link.listen((message) => this.running && negotiator.receive(message));
    this.cancelBoundaries = clock.atBoundaries(this.settings.grid.minutes, () => this.tick());
    return this.tick();
  }

  /** Hands the battery back. False if that could not be confirmed; it may then be called again. */
  async stop(): Promise<boolean> {
    this.running = false;
    this.cancelBoundaries();
    this.cancelTick();
    await this.ticking?.catch(() => {});
    this.decision = { state: 'stopped', reason: 'the gateway was told to stop', setpointKw: null };
    return this.actuator.finish(this.sensor.identity);
  }

  private tick(): Promise<void> {
    this.ticking ??= this.control();
    return this.ticking;
  }

  private async control(): Promise<void> {
    const { sensor, actuator, settings, time } = this;
    const { grid } = settings;
    this.cancelTick();
    await sensor.sense();
    actuator.review(sensor);
    const nowMs = time.nowMs();
    const step = grid.stepAt(nowMs);
    const { identity, battery, observation, problem } = sensor;
    if (sensor.reading && observation) {
      const { gridKw, cellKw } = observation;
      this.meter.add(nowMs, { netKw: gridKw - acKwOf(battery, cellKw), demandKw: gridKw });
    }
    const plan = this.plans.findLast(({ firstStep }) => firstStep <= step);
    const snapshot = { settings, identity, battery, observation, problem, trouble: actuator.trouble, step, plan };
    const decision = decide(snapshot);
    await actuator.apply(decision, sensor);
    // The status says what happened, which is not always what was asked for.
    const { trouble } = actuator;
    this.report(
      trouble === snapshot.trouble ? decision : trouble ? decide({ ...snapshot, trouble }) : this.decision,
      step,
    );

    this.ticking = undefined;
    // The wall clock's boundary is of no use to a gateway whose clock is off, so the loop meets it on its own too.
    const toBoundaryMs = Math.max(0, Math.ceil(grid.startMs(step + 1) - time.nowMs()));
    const delayMs = Math.min(settings.tickSeconds * 1000, (identity?.refreshSeconds ?? Infinity) * 1000, toBoundaryMs);
    if (this.running) this.cancelTick = this.parts.clock.after(delayMs, () => this.tick());
  }

  private report(decision: Decision, step: number): void {
    const { state, reason, setpointKw } = decision;
    const isNews = state !== this.decision.state || step !== this.loggedStep;
    this.decision = decision;
    if (!isNews) return;
    this.loggedStep = step;
    const { observation } = this.sensor;
    this.parts.log[state === 'fault' || state === 'conflict' ? 'warn' : 'info'](
      {
        state,
        step,
        setpointKw: setpointKw && roundTo(setpointKw, 3),
        storedKwh: observation && roundTo(observation.storedKwh, 3),
        gridKw: observation && roundTo(observation.gridKw, 3),
      },
      reason,
    );
  }

  private record(measured: MeasuredStep): void {
    const { history, historyFile } = this.parts;
    const { step, netKw } = measured;
    // A clock that nobody has confirmed may add to the history, but not rewrite it.
    if (!this.time.confirmed && !(this.time.plausible && Number.isNaN(history.netKw(step)))) return;
    this.measured = measured;
    history.set(step, netKw);
    historyFile?.add(step, netKw);
  }

  private outlook({ step: firstStep, horizon, timeMs }: Open): Outlook | undefined {
    const { settings, sensor, measured } = this;
    const { grid } = settings;
    const { history, forecaster } = this.parts;
    const { observation, identity } = sensor;
    const present = this.meter.soFar(this.time.nowMs());
    const presentKw = present.trusted ? present.netKw : history.netKw(firstStep - 1);
    const latestKw = Number.isNaN(presentKw) ? present.netKw : presentKw;
    // A home that cannot see its meter says nothing, and the coordinator goes by what it last heard.
    if (Number.isNaN(latestKw) || !observation) return undefined;

    const forecastKw = forecaster({ grid, history, firstStep, horizon, latestKw });
    for (let n = 0; n < horizon; n++) forecastKw[n] = clamp(forecastKw[n], -MAX_HOME_KW / 2, MAX_HOME_KW / 2);
    const pastKw = listOf(horizon - 1, (n) =>
      n === horizon - 2 ? presentKw : history.netKw(firstStep - horizon + 1 + n),
    );
    const battery = sensor.battery.capacityKwh > 0 ? sensor.battery : NO_BATTERY;
    const isFixed = battery === NO_BATTERY || identity?.uncontrollable !== null || this.actuator.trouble !== undefined;
    return {
      situation: {
        battery,
        stepHours: grid.hours,
        storedKwh: this.expectedKwh(observation, grid.startMs(firstStep) - timeMs),
        reserveKwh: observation.reserveKwh,
        forecastKw,
        firstStepIsApplied: true,
      },
      role: isFixed ? 'fixed' : settings.dryRun ? 'shadow' : 'steered',
      report: {
        pastKw: pastKw.map((kw) => (Number.isNaN(kw) ? null : kw)),
        followSteps: followSteps(settings),
        measured: measured ? { step: measured.step, demandKw: measured.demandKw } : null,
        state: this.decision.state,
        // A reason may name powers and settings, which are not the coordinator's business unless something is wrong.
        reason: this.decision.setpointKw === null && !settings.dryRun ? this.decision.reason.slice(0, 300) : '',
        version: VERSION,
      },
    };
  }

  private expectedKwh({ storedKwh, reserveKwh, cellKw, atUptimeMs }: Observation, aheadMs: number): number {
    const { battery } = this.sensor;
    const hours = (this.parts.clock.uptimeMs() - atUptimeMs + aheadMs) / MS_PER_HOUR;
    const { kept, effectiveHours } = stretchOf(battery, hours, this.settings.grid.hours);
    const expectedKwh = kept * storedKwh + effectiveHours * (this.actuator.setpointKw ?? cellKw);
    return clamp(expectedKwh, Math.min(reserveKwh, kept * storedKwh), battery.capacityKwh);
  }

  private agree({ plan, aheadOfUptimeMs }: Agreement): void {
    this.time.confirm(aheadOfUptimeMs);
    const earlier = this.plans.findLast(({ firstStep }) => firstStep < plan.firstStep);
    this.plans = earlier ? [earlier, plan] : [plan];
    const powerKw = plan.powerKw.length > 0 ? roundTo(plan.powerKw[0], 3) : null;
    this.parts.log.info({ step: plan.firstStep, powerKw }, 'agreed on a plan');
  }
}
