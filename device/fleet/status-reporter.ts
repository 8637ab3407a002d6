import { roundTo } from '../../shared/numbers.ts';
import type { Log } from '../../shared/process/log.ts';
import type { GatewayLink } from '../../shared/protocol/link.ts';
import { type GatewayStatusFields, MAX_REASON_LENGTH, PROTOCOL_VERSION } from '../../shared/protocol/messages.ts';
import { VERSION } from '../../shared/version.ts';
import type { Decision, GatewayState } from '../control/decide.ts';
import type { Observation } from '../control/observation.ts';

/** A state that flaps must not flood the log or the link. */
const MOST_REPORTS_PER_STEP = 20;

/** The full reasons for these states reveal power and charge, which are private, so the coordinator gets these. */
const PUBLIC_REASONS: Partial<Record<GatewayState, string>> = {
  following: "it follows this step's plan",
  coasting: 'it follows an earlier plan',
  'dry-run': 'it plans, but writes nothing to the inverter',
};

/** Tells the log and the coordinator what the gateway is doing: once a step, and when its state changes. */
export class StatusReporter {
  decision: Decision = { state: 'starting', reason: 'the inverter has not been read yet', setpointKw: null };
  private step = -1;
  private reports = 0;

  constructor(
    private readonly link: GatewayLink,
    private readonly log: Log,
  ) {}

  get condition(): GatewayStatusFields {
    const { state, reason } = this.decision;
    return { state, reason: PUBLIC_REASONS[state] ?? reason.slice(0, MAX_REASON_LENGTH), version: VERSION };
  }

  update(decision: Decision, step: number, observation: Observation | undefined): void {
    const { state, reason, setpointKw } = decision;
    const hasChanged = state !== this.decision.state;
    this.decision = decision;
    if (step !== this.step) [this.step, this.reports] = [step, 0];
    else if (!hasChanged) return;
    if (++this.reports > MOST_REPORTS_PER_STEP) return;
    if (hasChanged) this.link.send({ v: PROTOCOL_VERSION, type: 'status', ...this.condition });
    this.log[['fault', 'conflict', 'outage'].includes(state) ? 'warn' : 'info'](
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
}
