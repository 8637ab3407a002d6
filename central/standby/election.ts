import type { Log } from '../../shared/process/log.ts';
import { PROTOCOL_VERSION } from '../../shared/protocol/messages.ts';
import { COPY_FORMAT, type Heartbeat, type StandbyLink } from '../../shared/protocol/standby-messages.ts';
import type { Cancel, Clock } from '../../shared/time/clock.ts';

const BEAT_MS = 2000;
/** A coordinator that is not heard for this long is taken for dead. The rest of the default lead fits a whole plan. */
export const SILENCE_MS = 10_000;
/** After connecting, it listens this long for a leader. */
const LISTEN_MS = 3000;
const RUNS_REMEMBERED = 20;

/** The coordinator whose role is decided. */
export interface Candidate {
  readonly run: number;
  lead(aboveRun: number): void;
  standBy(): void;
}

export interface ElectionParts {
  readonly link: StandbyLink;
  readonly clock: Pick<Clock, 'nowMs' | 'uptimeMs' | 'after'>;
  readonly log: Log;
  readonly candidate: Candidate;
  isConnected(): boolean;
  onLead(): void;
  /** What the heartbeat says of this coordinator's state. */
  state(): Pick<Heartbeat, 'settings' | 'planStamp' | 'config'>;
}

export interface Partner extends Heartbeat {
  readonly heardAtMs: number;
  readonly clockAheadMs: number;
}

/**
 * Decides which coordinator leads, from heartbeats through the broker. One that cannot reach the broker cannot reach a
 * battery either, so no third voter is needed. If two lead, the smaller run yields, as the gateways follow the larger.
 */
export class Election {
  leads = false;
  private readonly heard = new Map<number, Partner>();
  private runs: number[] = [];
  private seq = 0;
  /** When the latest of its own heartbeats that has come back was sent. */
  private echoedAtMs = -Infinity;
  private readonly sentAtMs = new Map<number, number>();
  private tickedAtMs = -Infinity;
  private connectedSinceMs = Infinity;
  private wokeAtMs = -Infinity;
  private cancel: Cancel = () => {};

  constructor(
    readonly id: number,
    private readonly name: string,
    private readonly parts: ElectionParts,
  ) {}

  /** The other coordinators that are alive. */
  get partners(): Partner[] {
    const nowMs = this.parts.clock.uptimeMs();
    return [...this.heard.values()].filter(({ heardAtMs }) => nowMs - heardAtMs < SILENCE_MS);
  }

  /** Whether its own heartbeats come back in time, which proves that it would hear a partner's. */
  get hearsItself(): boolean {
    return this.parts.clock.uptimeMs() - this.echoedAtMs < SILENCE_MS;
  }

  /** Whether a run is, or may yet prove to be, one of the pair's. */
  knows(run: number): boolean {
    return this.runs.includes(run) || (!this.leads && !this.hasListened);
  }

  start(): void {
    const { clock, isConnected } = this.parts;
    const nowMs = clock.uptimeMs();
    // After a stall of this process, the leader's heartbeats are still waiting to be read.
    const wasStalled = nowMs - this.tickedAtMs > 2 * BEAT_MS;
    this.tickedAtMs = nowMs;
    this.connectedSinceMs = isConnected() ? Math.min(this.connectedSinceMs, nowMs) : Infinity;
    if (wasStalled) this.wokeAtMs = nowMs;
    for (const [from, { heardAtMs }] of this.heard) if (nowMs - heardAtMs >= SILENCE_MS) this.heard.delete(from);
    if (!this.decide()) this.beat();
    this.cancel = clock.after(BEAT_MS, () => this.start());
  }

  stop(): void {
    this.cancel();
  }

  beat(): void {
    const { link, clock, candidate, state } = this.parts;
    const { id: from, name, leads } = this;
    const [seq, timeMs] = [++this.seq, Math.max(0, Math.floor(clock.nowMs()))];
    for (const [earlier, atMs] of this.sentAtMs) {
      if (clock.uptimeMs() - atMs < SILENCE_MS) break;
      this.sentAtMs.delete(earlier);
    }
    this.sentAtMs.set(seq, clock.uptimeMs());
    const sender = { from, seq, name, run: candidate.run, leads, timeMs, format: COPY_FORMAT };
    link.send({ v: PROTOCOL_VERSION, type: 'heartbeat', ...sender, ...state() });
  }

  hear(heartbeat: Heartbeat): void {
    const { clock } = this.parts;
    const { from, seq, run, timeMs } = heartbeat;
    if (!this.runs.includes(run)) this.runs = [...this.runs, run].slice(-RUNS_REMEMBERED);
    if (from === this.id) this.echoedAtMs = Math.max(this.echoedAtMs, this.sentAtMs.get(seq) ?? -Infinity);
    const before = this.heard.get(from);
    if (from === this.id || (before && before.seq >= seq)) return;
    this.heard.set(from, { ...heartbeat, heardAtMs: clock.uptimeMs(), clockAheadMs: timeMs - clock.nowMs() });
    if (!this.decide() && !before) this.beat();
  }

  /** The broker says that a coordinator's connection has ended. */
  hearLeft(name: string): void {
    for (const [from, partner] of this.heard) if (partner.name === name) this.heard.delete(from);
    this.decide();
  }

  private get hasListened(): boolean {
    return this.parts.clock.uptimeMs() - Math.max(this.connectedSinceMs, this.wokeAtMs) >= LISTEN_MS;
  }

  /**
   * Whether a silence may be this link's own. A broker that has never returned a heartbeat on this connection drops the
   * topic, and must not leave the fleet with no leader.
   */
  private get isInDoubt(): boolean {
    return this.echoedAtMs >= this.connectedSinceMs && this.parts.clock.uptimeMs() - this.echoedAtMs > 2 * BEAT_MS;
  }

  /** Returns whether the role has changed. */
  private decide(): boolean {
    const { candidate, log, isConnected, onLead } = this.parts;
    const { partners, leads } = this;
    const outranks = ({ run, from }: Partner): boolean =>
      run === candidate.run ? from > this.id : run > candidate.run;
    if (leads) {
      const leader = partners.find((partner) => partner.leads && outranks(partner));
      // A leader that has lost the broker must not come back as one, with what it knew before.
      if (!leader && (isConnected() || this.hearsItself)) return false;
      log.warn(
        { leader: leader?.name },
        `${leader ? 'another has taken over' : 'the broker is lost'}, so this coordinator stands by`,
      );
      this.leads = false;
      this.beat();
      candidate.standBy();
      return true;
    }
    if (
      !this.hasListened ||
      !isConnected() ||
      this.isInDoubt ||
      partners.some((partner) => partner.leads || outranks(partner))
    )
      return false;
    log.info({}, 'no other coordinator leads, so this one does');
    this.leads = true;
    candidate.lead(Math.max(0, ...this.runs));
    onLead();
    this.beat();
    return true;
  }
}
