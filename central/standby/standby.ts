import { randomInt } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import { causeOf } from '../../shared/errors.ts';
import { throttledLog } from '../../shared/process/throttled-log.ts';
import { COPY_FORMAT, type StandbyMessage } from '../../shared/protocol/standby-messages.ts';
import type { Clock } from '../../shared/time/clock.ts';
import { MS_PER_HOUR } from '../../shared/time/steps.ts';
import type { Coordinator } from '../coordinator.ts';
import type { Status } from '../operator/documents.ts';
import { Copier, type CopierParts } from './copier.ts';
import { Election, SILENCE_MS } from './election.ts';

/** A partner may be away for a restart before that is an alarm. */
const AWAY_MS = 60_000;
const CLOCK_SLACK_MS = 15_000;
/** How long the answer to a change waits for the partner to have it. */
const [SHARE_WITHIN_MS, LOOK_EVERY_MS] = [5000, 10];

export interface StandbyParts extends Omit<CopierParts, 'partners'> {
  readonly clock: Clock;
  readonly coordinator: Coordinator;
  isConnected(): boolean;
  onLead(): void;
}

/** One of a pair of coordinators: it leads or stands by, keeps its partner's state, and says what is wrong. */
export class Standby {
  readonly election: Election;
  readonly copier: Copier;
  private isRunning = false;
  /** The last uptime at which all was well. */
  private soundAtMs = 0;

  constructor(
    private readonly name: string,
    private readonly parts: StandbyParts,
  ) {
    const { link, coordinator, policy, config, onCopied } = parts;
    const log = throttledLog(parts.log);
    const id = randomInt(2 ** 47);
    this.copier = new Copier(id, {
      ...parts,
      partners: (): Election['partners'] => this.election.partners,
      onCopied: (): void => {
        onCopied();
        this.election.beat();
      },
    });
    const state = (): Copier['state'] & Pick<StandbyParts, 'config'> => ({ ...this.copier.state, config });
    this.election = new Election(id, name, { ...parts, candidate: coordinator, state });
    coordinator.standBy();
    policy.onChange = (): void => this.election.beat();
    link.listen((message) => {
      // A database that cannot be read for the partner must not stop control here.
      try {
        if (this.isRunning) this.receive(message);
      } catch (error) {
        log.error({ cause: causeOf(error) }, 'cannot answer the other coordinator');
      }
    });
  }

  get status(): NonNullable<Status['standby']> {
    const { leads, partners } = this.election;
    return {
      name: this.name,
      leads,
      partners: partners.map(({ name, leads, settings }) => ({
        name,
        leads,
        sameSettings: settings === this.copier.state.settings,
      })),
    };
  }

  /** Why a change cannot be made here, if it cannot. */
  get refusal(): string | undefined {
    const { leads, partners, hearsItself } = this.election;
    const leader = partners.find((partner) => partner.leads);
    if (!leads && leader && hearsItself)
      return `${this.name} stands by; make the change on ${leader.name}, which leads`;
    if (!hearsItself) return `${this.name} does not hear itself at the broker, so another coordinator may lead`;
    return leads ? undefined : `${this.name} does not know yet which coordinator leads; try again in a few seconds`;
  }

  /** The text of the alarm `standby`. */
  get problem(): string | undefined {
    return this.parts.clock.uptimeMs() - this.soundAtMs >= AWAY_MS ? this.presentProblem : undefined;
  }

  /** The text of the alarm `standby-loss`. */
  get loss(): string | undefined {
    const { loss } = this.copier;
    return loss && this.parts.clock.uptimeMs() - loss.atMs < MS_PER_HOUR
      ? `A change is lost: ${loss.text}.`
      : undefined;
  }

  /** The text of the alarm `standby-config`. */
  get configProblem(): string | undefined {
    const { config } = this.parts;
    const [{ name, config: theirs } = { name: '', config }] = this.election.partners;
    const keys = Object.keys(config).filter((key) => key in theirs && theirs[key] !== config[key]);
    if (keys.length === 0) return undefined;
    return `The configs of ${this.name} and ${name} differ in ${keys.join(', ')}. Each plans by its own when it leads.`;
  }

  start(): void {
    this.isRunning = true;
    this.soundAtMs = this.parts.clock.uptimeMs();
    this.election.start();
  }

  stop(): void {
    this.isRunning = false;
    this.election.stop();
    this.copier.stop();
  }

  /** Call once a plan is recorded. */
  sharePlan(): void {
    this.copier.notePlan();
    this.election.beat();
  }

  /** Waits until the partner has the latest change. The result is a warning, if it has not. */
  async untilShared(): Promise<string | undefined> {
    for (let leftMs = SHARE_WITHIN_MS; ; leftMs -= LOOK_EVERY_MS) {
      const { partners } = this.election;
      if (partners.length === 0) return 'no standby is running; it gets this change once both run';
      const behind = partners.find(({ settings }) => settings !== this.copier.state.settings);
      if (!behind || leftMs <= 0) return behind && `the standby ${behind.name} does not have this change yet`;
      await setTimeout(LOOK_EVERY_MS);
    }
  }

  private get presentProblem(): string | undefined {
    const { partners, hearsItself } = this.election;
    const [partner] = partners;
    if (!this.parts.isConnected()) return `${this.name} cannot reach the broker, so it has no partner.`;
    if (!hearsItself)
      return `The broker does not return the heartbeats of ${this.name} within ${SILENCE_MS / 1000} s. Check the network, and that Mosquitto has the latest ACL.`;
    if (!partner) return `${this.name} is the only coordinator; nothing would take over from it.`;
    const { name, format, clockAheadMs, settings } = partner;
    if (partners.length > 1) return `${partners.length + 1} coordinators are running; a pair is supported.`;
    if (name === this.name) return `Both coordinators have the standby.name ${name}.`;
    if (format !== COPY_FORMAT) return `The versions of ${this.name} and ${name} cannot copy from each other; upgrade.`;
    if (this.copier.problem) return `${this.name} cannot copy from ${name}: ${this.copier.problem}.`;
    if (settings !== this.copier.state.settings) return `${this.name} and ${name} do not have the same settings.`;
    const apartSeconds = Math.round(Math.abs(clockAheadMs) / 1000);
    return Math.abs(clockAheadMs) > CLOCK_SLACK_MS
      ? `The clocks of ${this.name} and ${name} are ${apartSeconds} s apart; give both NTP.`
      : undefined;
  }

  private receive(message: StandbyMessage): void {
    if (message.type === 'left') this.election.hearLeft(message.name);
    else if (message.type !== 'heartbeat') this.copier.transfers.receive(message);
    else {
      this.election.hear(message);
      if (!this.presentProblem) this.soundAtMs = this.parts.clock.uptimeMs();
      void this.copier.catchUp();
    }
  }
}
