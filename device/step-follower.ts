import * as z from 'zod';
import * as setting from '../shared/config/fields.ts';
import type { Log } from '../shared/process/log.ts';
import type { GatewayLink } from '../shared/protocol/link.ts';
import type { Downward, Open, Upward } from '../shared/protocol/messages.ts';
import type { Clock } from '../shared/time/clock.ts';
import { MS_PER_MINUTE } from '../shared/time/steps.ts';
import type { Gateway } from './gateway.ts';
import { RecordFile } from './state/record-file.ts';
import type { Storage } from './state/storage.ts';

/** Each change hands the battery back, which may write to the inverter's flash. */
const LEAST_INTERVAL_MS = 4 * MS_PER_MINUTE;
/** A coordinator that has opened no plan for this many steps no longer outranks an earlier one. */
const SILENT_STEPS = 2;

const record = z.object({ stepMinutes: setting.stepMinutes });

export interface StepFollowerParts {
  readonly link: GatewayLink;
  readonly storage: Storage;
  readonly clock: Pick<Clock, 'uptimeMs'>;
  readonly log: Log;
  gatewayFor(stepMinutes: number, link: GatewayLink): Gateway;
}

/** Runs a gateway at its coordinator's length of step. All of a gateway counts in steps, so a change makes a new one. */
export class StepFollower {
  gateway: Gateway;
  private readonly file: RecordFile<z.infer<typeof record>>;
  private stepMinutes: number;
  private receive: (message: Downward) => void = () => {};
  private leader = { run: 0, untilMs: -Infinity };
  private changedAtMs = -Infinity;
  private change: Promise<void> | undefined;
  private isStopped = false;
  private lastSeq = 0;

  /** With `fixedMinutes` the length never changes. */
  constructor(
    private readonly fixedMinutes: number | undefined,
    private readonly parts: StepFollowerParts,
  ) {
    this.file = new RecordFile('step-length', record, parts.storage, parts.log);
    this.stepMinutes = fixedMinutes ?? (this.file.load() ?? record.parse({})).stepMinutes;
    this.gateway = this.newGateway();
  }

  start(): Promise<void> {
    this.parts.link.listen((message) => {
      if (message.type !== 'open' || !this.changesFor(message)) this.receive(message);
    });
    return this.gateway.start();
  }

  /** As `Gateway.stop`. */
  async stop(): Promise<boolean> {
    this.isStopped = true;
    await this.change;
    return this.gateway.stop();
  }

  private changesFor({ run, stepMinutes }: Open): boolean {
    if (this.fixedMinutes !== undefined) return false;
    const nowMs = this.parts.clock.uptimeMs();
    const leads = run >= this.leader.run || nowMs >= this.leader.untilMs;
    if (leads) this.leader = { run, untilMs: nowMs + SILENT_STEPS * stepMinutes * MS_PER_MINUTE };
    if (stepMinutes === this.stepMinutes) return false;
    if (leads && !this.change && !this.isStopped && nowMs - this.changedAtMs >= LEAST_INTERVAL_MS) {
      this.changedAtMs = nowMs;
      this.change = this.changeTo(stepMinutes).finally(() => {
        this.change = undefined;
      });
    }
    return true;
  }

  private async changeTo(stepMinutes: number): Promise<void> {
    const { log } = this.parts;
    log.info({ stepMinutes, before: this.stepMinutes }, "changing to the coordinator's length of step");
    // If the release fails, the next gateway undoes what is left, as it does after a crash.
    await this.gateway.stop(`it is changing to the coordinator's steps of ${stepMinutes} minutes`);
    if (this.isStopped) return;
    this.stepMinutes = stepMinutes;
    this.file.saveOrLog({ stepMinutes }, 'cannot save the length of step; a restart will miss one plan');
    this.gateway = this.newGateway();
    void this.gateway.start();
  }

  private newGateway(): Gateway {
    const { link, gatewayFor } = this.parts;
    // The session goes on, so the reports must count on too: the coordinator drops one with an earlier number.
    const earlierReports = this.lastSeq;
    return gatewayFor(this.stepMinutes, {
      send: (message: Upward): void => {
        if ('seq' in message && message.seq !== undefined) {
          const seq = earlierReports + message.seq;
          this.lastSeq = Math.max(this.lastSeq, seq);
          link.send({ ...message, seq });
        } else link.send(message);
      },
      watch: link.watch?.bind(link),
      listen: (receive: (message: Downward) => void): void => {
        this.receive = receive;
      },
    });
  }
}
