import { causeOf } from '../shared/errors.ts';
import type { Log } from '../shared/process/log.ts';
import type { CoordinatorLink } from '../shared/protocol/link.ts';
import type { Details } from '../shared/protocol/messages.ts';
import type { StandbyLink } from '../shared/protocol/standby-messages.ts';
import type { Cancel, Clock } from '../shared/time/clock.ts';
import { MS_PER_DAY } from '../shared/time/steps.ts';
import { type AlarmEvent, AlarmHistory } from './alarms/history.ts';
import { AlarmReview } from './alarms/review.ts';
import { Webhook } from './alarms/webhook.ts';
import type { CertificateEnd } from './broker/certificate-ends.ts';
import { type CoordinatorConfig, coordinatorSettingsOf } from './config.ts';
import { Coordinator, type CoordinatorParts } from './coordinator.ts';
import type { StepOutcome } from './fleet/outcome.ts';
import { ForecastKeeper } from './forecast/keeper.ts';
import { type GridLimits, OpenAdrClient, type TargetedFeeders } from './openadr/client.ts';
import type { Measurement } from './openadr/reports.ts';
import type { Alarm, AlarmRecord, Gateway, Status } from './operator/documents.ts';
import { FirmTimeline } from './operator/firm-timeline.ts';
import { FrontierCache } from './operator/frontier-cache.ts';
import { GatewayHistory } from './operator/gateway-history.ts';
import { GatewayRegister } from './operator/gateway-register.ts';
import { OperatorPolicy } from './operator/policy.ts';
import { Timeline } from './operator/timeline.ts';
import type { Actor } from './operator/tube-ledger.ts';
import type { CoordinatorSettings } from './settings.ts';
import { Settlement } from './settlement/settlement.ts';
import { configDigestsOf } from './standby/digests.ts';
import { Standby } from './standby/standby.ts';
import { claimStore } from './store/ownership.ts';
import type { StepRow } from './store/step-row.ts';
import { Store } from './store/store.ts';
import type { StepBounds } from './tube/resolve.ts';

/** How often alarms are reviewed and a failed save is retried, even with no page open. */
const HOUSEKEEPING_MS = 60_000;

export interface CoordinatorServiceParts extends Pick<CoordinatorParts, 'meteredLoad'> {
  readonly clock: Clock;
  readonly link: CoordinatorLink;
  /** Needed if the config has a `standby`. */
  readonly standbyLink?: StandbyLink;
  readonly log: Log;
  /** Why the broker cannot be reached, if it cannot. */
  readonly brokerProblem?: () => string | undefined;
  /** The ends of the fleet's certificates, as far as they are known. It is asked once a minute. */
  readonly certificateEnds?: () => CertificateEnd[];
  readonly isSimulation?: boolean;
}

/** The coordinator as a service: with a policy that the operator can change, a database, and alarms. */
export class CoordinatorService {
  readonly settings: CoordinatorSettings;
  readonly store: Store;
  readonly policy: OperatorPolicy;
  readonly coordinator: Coordinator;
  readonly timeline: Timeline;
  readonly firmTimeline: FirmTimeline;
  readonly frontierCache: FrontierCache;
  readonly forecast: ForecastKeeper;
  readonly alarmHistory: AlarmHistory;
  readonly gateways: GatewayRegister;
  readonly gatewayHistory: GatewayHistory;
  readonly settlement: Settlement;
  readonly webhook: Webhook | undefined;
  readonly standby: Standby | undefined;
  /** The latest plan that this process committed. */
  outcome: StepOutcome | undefined;
  plans = 0;
  pageCertificate: CertificateEnd | undefined;
  certificateProblem: string | undefined;
  private fleetCertificates: CertificateEnd[] = [];
  private readonly openAdr: OpenAdrClient | undefined;
  private savedOpenAdr = '';
  private readonly alarmReview: AlarmReview;
  private cancel: Cancel = () => {};
  private isStopped = false;

  constructor(
    readonly config: CoordinatorConfig,
    readonly parts: CoordinatorServiceParts,
  ) {
    const { clock, link, log } = parts;
    this.settings = coordinatorSettingsOf(config);
    const { timeSteps } = this.settings;
    const feeders: TargetedFeeders = {
      targets: (): string[] => this.policy.feeders.openadrTargets,
      measurements: (targets: readonly string[]): Measurement[] =>
        this.firmTimeline.measurementsOf(targets, clock.nowMs()),
    };
    this.openAdr = config.openadr && new OpenAdrClient(config.openadr, clock, log, feeders);
    const store = new Store(config.stateDir, clock);
    this.store = store;
    const isSameStepLength = claimStore(store, config);
    this.openAdr?.restore(store.state('openadr'));
    const gridLimitAt = (fromMs: number, toMs: number, target?: string): GridLimits | undefined =>
      this.openAdr?.limitsAt(fromMs, toMs, target);
    const policy = new OperatorPolicy(config, { timeSteps, store, clock, log, gridLimitAt });
    this.policy = policy;
    this.forecast = new ForecastKeeper(this.settings, config.weather, { store, clock, log });
    this.gatewayHistory = new GatewayHistory(store.gateways, clock, (gateway) => this.settlement.noteState(gateway));
    this.coordinator = new Coordinator(this.settings, {
      clock,
      link,
      log,
      policy,
      memory: store,
      correction: this.forecast.correction,
      meteredLoad: parts.meteredLoad,
      pollsGateways: true,
      watcher: {
        onNews: (id: string): void => this.gatewayHistory.noteState(this.gateways.get(id)),
        onDetails: (id: string, details: Details): void => this.gatewayHistory.noteDetails(id, details),
      },
      adoptRelease: (released: boolean, name: string): void =>
        this.policy.setReleased(released, { name, address: null }),
      isOfPair: (run: number): boolean => this.standby?.election.knows(run) ?? false,
      onOutcome: (outcome: StepOutcome): void => this.record(outcome),
    });
    const { pool } = this.coordinator;
    const { members } = pool.roster;
    // Restore the roster, so that silent homes are still estimated, and the reference and fleet total do not jump.
    for (const member of isSameStepLength ? store.roster() : [])
      if (policy.holds.entries.get(member.id)?.hold !== 'excluded') members.set(member.id, member);
    this.settlement = new Settlement(timeSteps, { store, policy, members });
    this.gateways = new GatewayRegister({
      timeSteps,
      aggregators: config.aggregators,
      pool,
      policy,
      store,
      history: this.gatewayHistory,
    });
    this.timeline = new Timeline(store, timeSteps, clock);
    this.firmTimeline = new FirmTimeline(store, timeSteps, policy);
    this.frontierCache = new FrontierCache(this.settings, config.surveyEverySteps, this.coordinator, policy, clock);
    const pair = (): Status['standby'] => this.standby?.status ?? null;
    this.webhook = config.webhook && new Webhook(config.webhook, { fleet: config.fleet, store, clock, log, pair });
    const onEvent = (event: AlarmEvent, record: AlarmRecord): void => this.webhook?.add(event, record);
    this.alarmHistory = new AlarmHistory(2 * timeSteps.lengthMs, { store, policy, clock, log, onEvent });
    this.alarmReview = new AlarmReview(this, clock);
    this.standby = config.standby && parts.standbyLink && this.standbyOf(config.standby.name, parts.standbyLink);
    if (this.openAdr) this.openAdr.mayReport = (): boolean => this.leads;
  }

  start(): void {
    if (this.policy.released) this.parts.log.warn({}, 'the fleet is still released');
    if (this.policy.feeders.stored && this.config.feeders.length > 0)
      this.parts.log.warn({}, "the operator's list of feeders is in force, in place of the config's");
    this.openAdr?.start();
    this.forecast.start();
    this.webhook?.start();
    this.coordinator.start();
    this.standby?.start();
    this.housekeep();
  }

  stop(): void {
    this.isStopped = true;
    this.cancel();
    this.standby?.stop();
    this.coordinator.stop();
    this.openAdr?.stop();
    this.forecast.stop();
    this.webhook?.stop();
    this.save();
    this.store.close();
  }

  setReleased(released: boolean, actor: Actor): void {
    this.policy.setReleased(released, actor);
    this.coordinator.announceRelease();
  }

  get step(): number {
    return this.settings.timeSteps.stepAt(this.parts.clock.nowMs());
  }

  /** The number of homes that a bound on the fleet's total is divided among. */
  get homes(): number | undefined {
    return this.timeline.plan?.homes;
  }

  certificateEnds(): CertificateEnd[] {
    return this.fleetCertificates.concat(this.pageCertificate ?? []);
  }

  /** The bounds that the next plan would be given. */
  tubeAhead(): StepBounds[] {
    return this.policy.tube.resolve(this.step + 1, this.settings.horizon, this.homes);
  }

  rows(pastSteps: number): StepRow[] {
    return this.timeline.rows(this.step - pastSteps, this.step + 1, this.tubeAhead());
  }

  alarms(gateways: readonly Gateway[] = this.gateways.list()): Alarm[] {
    const { store, coordinator, standby } = this;
    const { clock, brokerProblem } = this.parts;
    const hasRival = clock.uptimeMs() - coordinator.rivalHeardAtMs < 1.5 * this.settings.timeSteps.lengthMs;
    const machine = {
      brokerProblem: brokerProblem?.(),
      storeProblem: store.problem,
      damagedFile: store.damagedFile,
      freeBytes: store.freeBytes,
      gridProblem: this.openAdr?.problem,
      weatherProblem: this.forecast.weather?.problem,
      webhookProblem: this.webhook?.problem,
      certificateProblem: this.certificateProblem,
      certificateEnds: this.certificateEnds(),
      hasRival,
      isOutranked: coordinator.isStandingBy && (!standby || hasRival),
      standbyProblem: standby?.problem,
      lostChange: standby?.loss,
      configProblem: standby?.configProblem,
    };
    return this.alarmHistory.review(this.alarmReview.raised(machine, this.leads ? gateways : undefined));
  }

  /** False only of the one of a pair that stands by. */
  private get leads(): boolean {
    return this.standby?.election.leads ?? true;
  }

  private standbyOf(name: string, link: StandbyLink): Standby {
    const { store, policy, coordinator, openAdr } = this;
    return new Standby(name, {
      ...{ ...this.parts, link, store, policy, coordinator, openAdr },
      timeSteps: this.settings.timeSteps,
      config: configDigestsOf(this.config),
      isConnected: (): boolean => this.parts.brokerProblem?.() === undefined,
      adopt: this.gateways.adopt.bind(this.gateways),
      onCopied: (): void => {
        store.forgetOlderThan(this.config.history.retentionDays * MS_PER_DAY);
        this.timeline.load();
        this.firmTimeline.reload();
        if (this.leads) this.forecast.reload();
      },
      onLead: (): void => this.guarded(() => this.forecast.reload()),
    });
  }

  private record(outcome: StepOutcome): void {
    const { store, config } = this;
    this.outcome = outcome;
    this.plans++;
    // A stop cuts a commit short, and its outcome comes once the store is closed.
    if (this.isStopped) return;
    const unseen = this.plans === 1 ? this.policy.feeders.list.flatMap((feeder) => this.gateways.unseenOf(feeder)) : [];
    if (unseen.length > 0)
      this.parts.log.warn(
        { count: unseen.length, first: unseen.slice(0, 10) },
        'the feeders list ids that have not been seen',
      );
    this.guarded(() => {
      this.timeline.record(outcome, this.policy.lastBounds[0]);
      this.firmTimeline.record(outcome);
      this.forecast.recordPlan();
      store.putRoster(this.coordinator.pool.roster.members.values());
      this.settlement.record(outcome.step, this.gateways.list());
      store.forgetOlderThan(config.history.retentionDays * MS_PER_DAY);
      if (outcome.measured) this.report();
      this.standby?.sharePlan();
      this.save();
      this.alarms();
    });
  }

  /** Reports total demand to OpenADR. Homes that sent no reading still drew power, so they count at the mean. */
  private report(): void {
    const { measured } = this.timeline;
    if (!measured || measured.measuredKw === null) return;
    const homes = Math.max(measured.homes ?? 0, measured.measuredHomes ?? 0);
    this.openAdr?.recordDemand(
      measured.timeMs,
      measured.timeMs + this.settings.timeSteps.lengthMs,
      homes * measured.measuredKw,
    );
  }

  private save(): void {
    const snapshot = this.openAdr?.snapshot();
    const json = JSON.stringify(snapshot) ?? '';
    if (json !== this.savedOpenAdr) this.store.putState('openadr', snapshot);
    this.savedOpenAdr = json;
    this.store.save();
  }

  private housekeep(): void {
    this.cancel = this.parts.clock.after(HOUSEKEEPING_MS, () => this.housekeep());
    this.guarded(() => {
      this.fleetCertificates = this.parts.certificateEnds?.() ?? [];
      this.forecast.housekeep();
      const gateways = this.gateways.list();
      this.gatewayHistory.review(gateways);
      this.save();
      this.alarms(gateways);
    });
  }

  /** Keeping records must never stop control. */
  private guarded(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.store.problem = causeOf(error);
      this.parts.log.error({ err: error }, 'cannot record history or state');
    }
  }
}
