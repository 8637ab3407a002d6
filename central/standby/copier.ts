import { causeOf } from '../../shared/errors.ts';
import type { Log } from '../../shared/process/log.ts';
import { COPY_FORMAT, type Heartbeat, type StandbyLink } from '../../shared/protocol/standby-messages.ts';
import type { Clock } from '../../shared/time/clock.ts';
import type { Stamp } from '../operator/setting-stamps.ts';
import { digestOf } from './digests.ts';
import { addHistory, type HistoryPage, historyPageOf } from './history-copy.ts';
import { adoptPlan, type LatestPlan, latestPlanOf, type PlanParts } from './plan-copy.ts';
import { Transfers } from './transfers.ts';

export interface CopierParts extends PlanParts {
  readonly link: StandbyLink;
  readonly clock: Pick<Clock, 'nowMs' | 'uptimeMs' | 'after'>;
  readonly log: Log;
  readonly config: Heartbeat['config'];
  partners(): readonly Heartbeat[];
  /** Puts a partner's setting in force. */
  adopt(name: string, value: unknown, stamp: Stamp): void;
  /** Something has been copied and saved. */
  onCopied(): void;
}

interface Progress {
  readonly version: 1;
  readonly planStamp: number;
  /** The partner's history is copied up to the step that begins here. */
  readonly historyMs: number;
}

/**
 * Fetches whatever a partner has that is later than what is here, whichever of the two leads: the operator's settings
 * first, then the latest plan, then history.
 */
export class Copier {
  readonly transfers: Transfers;
  /** Why the last copy failed, if it did. */
  problem: string | undefined;
  /** The last change made here that a partner's has replaced, and the uptime then. */
  loss: { readonly text: string; readonly atMs: number } | undefined;
  private progress: Progress;
  /** The partner's state that has been dealt with. A partner that is behind keeps another digest for a while. */
  private readonly seen = { settings: '', history: '' };
  private historyFromMs: number | undefined;
  private digest: { readonly revision: number; readonly text: string } | undefined;
  private isBusy = false;
  private isStopped = false;

  constructor(
    id: number,
    private readonly parts: CopierParts,
  ) {
    this.progress = parts.store.state('standby') ?? { version: 1, planStamp: 0, historyMs: 0 };
    this.transfers = new Transfers(id, { ...parts, read: this.read.bind(this) });
  }

  get state(): Pick<Heartbeat, 'settings' | 'planStamp'> {
    const { revision, stamps } = this.parts.policy;
    if (this.digest?.revision !== revision) {
      const dated = [...stamps.byName].map(([name, { changedMs }]) => `${name} ${changedMs}`);
      this.digest = { revision, text: digestOf(dated.sort()) };
    }
    return { settings: this.digest.text, planStamp: this.progress.planStamp };
  }

  /** Call after each plan that was made here. */
  notePlan(): void {
    const stamps = [this.progress, ...this.parts.partners()].map(({ planStamp }) => planStamp + 1);
    this.advance({ planStamp: Math.max(Math.floor(this.parts.clock.nowMs()), ...stamps) });
  }

  stop(): void {
    this.isStopped = true;
  }

  /** Call at each heartbeat. A copy that fails is tried again at the next. */
  async catchUp(): Promise<void> {
    if (this.isBusy) return;
    this.isBusy = true;
    try {
      for (let copy = this.nextCopy(); copy; copy = this.nextCopy()) {
        if (!(await copy())) continue;
        this.parts.store.save();
        this.parts.onCopied();
      }
      this.problem = undefined;
    } catch (error) {
      if (!this.problem && !this.isStopped) this.parts.log.warn({ cause: causeOf(error) }, 'a copy failed; retrying');
      this.problem = causeOf(error);
    }
    this.isBusy = false;
  }

  /** A copy says whether it has changed anything here. */
  private nextCopy(): (() => Promise<boolean>) | undefined {
    const { partners, policy, config } = this.parts;
    const partner = partners().find(({ format }) => format === COPY_FORMAT);
    if (!partner) return undefined;
    const { from, settings, planStamp } = partner;
    if (settings === this.state.settings) policy.stamps.markShared();
    else if (settings !== this.seen.settings) return (): Promise<boolean> => this.copySettings(partner);
    const isSameSteps = ['stepMinutes', 'horizon'].every((key) => partner.config[key] === config[key]);
    if (planStamp > this.progress.planStamp && isSameSteps) return (): Promise<boolean> => this.copyPlan(from);
    const history = `${from} ${planStamp}`;
    return history === this.seen.history ? undefined : (): Promise<boolean> => this.copyHistory(from, history);
  }

  private async copySettings({ from, name: partnerName, settings }: Heartbeat): Promise<boolean> {
    const { policy, adopt } = this.parts;
    const { revision } = policy;
    const isLater = (name: string, changedMs: number): boolean =>
      changedMs > (policy.stamps.byName.get(name)?.changedMs ?? 0);
    for (const [name, changedMs] of await this.fetch<[string, number][]>(from, 'stamps')) {
      if (!isLater(name, changedMs)) continue;
      const { stamp, value } = await this.fetch<{ stamp: Stamp; value: unknown }>(from, `setting:${name}`);
      if (!isLater(name, stamp.changedMs)) continue;
      const own = policy.stamps.byName.get(name);
      if (own && own.changedMs > Math.max(own.sharedMs, stamp.sharedMs)) this.noteLoss(name, own, partnerName);
      adopt(name, value, stamp);
    }
    this.seen.settings = settings;
    return policy.revision !== revision;
  }

  /** Both changed a setting while they could not hear each other. */
  private noteLoss(name: string, { change }: Stamp, partnerName: string): void {
    const { policy, clock } = this.parts;
    const what = change ? `${change.action} by ${change.actor} (${change.detail})` : name;
    const text = `${what} did not reach ${partnerName}, whose later change of the same setting replaces it`;
    policy.audit({ name: partnerName, address: null }, 'overwrite', text);
    this.loss = { text, atMs: clock.uptimeMs() };
  }

  private async copyPlan(from: number): Promise<boolean> {
    const { planStamp, ...plan } = await this.fetch<LatestPlan & { planStamp: number }>(from, 'plan');
    if (planStamp <= this.progress.planStamp) return false;
    adoptPlan(this.parts, plan);
    this.advance({ planStamp });
    return true;
  }

  private async copyHistory(from: number, seen: string): Promise<boolean> {
    const { store, clock, timeSteps } = this.parts;
    // A step is completed by the next plan, so the last ones are fetched again.
    this.historyFromMs ??= Math.min(this.progress.historyMs, Math.floor(clock.nowMs())) - 2 * timeSteps.lengthMs;
    const page = await this.fetch<HistoryPage>(from, `history:${this.historyFromMs}`);
    const hasNews = addHistory(store, page);
    const lastMs = page.steps.at(-1)?.row.timeMs;
    // A step that a wrong clock has put far ahead must not count as the place that was reached.
    if (lastMs !== undefined) this.advance({ historyMs: Math.min(lastMs, Math.floor(clock.nowMs())) });
    this.historyFromMs = page.isLast || lastMs === undefined ? undefined : lastMs + 1;
    if (page.isLast) this.seen.history = seen;
    return hasNews;
  }

  private async fetch<Value>(from: number, document: string): Promise<Value> {
    const value = await this.transfers.fetch<Value>(from, document);
    if (this.isStopped) throw new Error('the coordinator has stopped');
    return value;
  }

  private read(document: string): unknown {
    const { store, policy } = this.parts;
    const [, kind, subject] = /^(\w*):?(.*)$/s.exec(document) ?? [];
    const stamp = policy.stamps.byName.get(subject);
    if (kind === 'stamps') return [...policy.stamps.byName].map(([name, { changedMs }]) => [name, changedMs]);
    if (kind === 'setting') return stamp && { stamp, value: store.state(subject) };
    if (kind === 'plan') return { planStamp: this.progress.planStamp, ...latestPlanOf(this.parts) };
    return kind === 'history' ? historyPageOf(store, Number(subject) || 0) : undefined;
  }

  private advance(change: Partial<Progress>): void {
    this.progress = { ...this.progress, ...change };
    this.parts.store.putState('standby', this.progress);
  }
}
