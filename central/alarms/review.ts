import type { Clock } from '../../shared/time/clock.ts';
import type { Coordinator } from '../coordinator.ts';
import type { StepOutcome } from '../fleet/outcome.ts';
import type { Gateway } from '../operator/documents.ts';
import type { FirmTimeline } from '../operator/firm-timeline.ts';
import type { GatewayRegister } from '../operator/gateway-register.ts';
import type { OperatorPolicy } from '../operator/policy.ts';
import { type Timeline, widenedTo } from '../operator/timeline.ts';
import type { CoordinatorSettings } from '../settings.ts';
import type { RaisedAlarm } from './history.ts';
import { LimitWatch } from './limits.ts';
import { type FleetInputs, type MachineInputs, raisedAlarmsOf } from './rules.ts';

/** The parts of a coordinator's service that the alarms about its fleet read. */
export interface AlarmSources {
  readonly settings: CoordinatorSettings;
  readonly policy: OperatorPolicy;
  readonly coordinator: Coordinator;
  readonly timeline: Timeline;
  readonly firmTimeline: FirmTimeline;
  readonly outcome: StepOutcome | undefined;
  readonly gateways: GatewayRegister;
}

/** Gathers the inputs of the alarm rules about the fleet, and applies all the rules. */
export class AlarmReview {
  private readonly limitWatch = new LimitWatch();

  constructor(
    private readonly sources: AlarmSources,
    private readonly clock: Pick<Clock, 'nowMs' | 'uptimeMs'>,
  ) {}

  /** With no gateways given, only the alarms about this machine are raised. */
  raised(machine: MachineInputs, gateways: readonly Gateway[] | undefined): RaisedAlarm[] {
    return raisedAlarmsOf(machine, gateways && this.fleetInputs(gateways), this.clock.nowMs());
  }

  private fleetInputs(gateways: readonly Gateway[]): FleetInputs {
    const { clock } = this;
    const { settings, policy, coordinator, timeline, firmTimeline, outcome } = this.sources;
    const { timeSteps, rounds } = settings;
    const { measured, plan } = timeline;
    const step = timeSteps.stepAt(clock.nowMs());
    const isCurrent = (planned: { step: number } | undefined): boolean =>
      planned !== undefined && planned.step >= step && planned.step <= step + 1;
    const runningForMs = clock.uptimeMs() - coordinator.leadsSinceMs;
    const couldPlan = runningForMs >= clock.nowMs() - timeSteps.startMs(step) + rounds.leadSeconds * 1000;
    const isPlanWanted =
      !coordinator.isStandingBy && !policy.released && gateways.some(({ state }) => state !== 'excluded');
    return {
      released: policy.released,
      release: this.sources.gateways.releaseProgress(),
      releasedForMs: clock.uptimeMs() - policy.releasedAtUptimeMs,
      runningForMs,
      zone: policy.zone,
      timeSteps,
      measuredLimits: firmTimeline.judgedBy(step, plan?.homes),
      presentLimits: this.limitWatch.review(firmTimeline.limitsAt(step, plan?.homes), clock.nowMs()),
      trail: coordinator.corrector.trail,
      conflictingLimits: firmTimeline.conflicts,
      isPlanMissing: !isCurrent(outcome) && couldPlan && isPlanWanted,
      gateways,
      outcome: isCurrent(outcome) ? outcome : undefined,
      measured:
        measured && measured.timeMs >= timeSteps.startMs(step - 1)
          ? widenedTo(
              measured,
              policy.tube.resolve(timeSteps.stepAt(measured.timeMs), 1, measured.homes ?? plan?.homes)[0],
            )
          : undefined,
      maxRounds: rounds.max,
      conflictingSteps: policy.lastBounds.filter(({ hasConflict }) => hasConflict).length,
    };
  }
}
