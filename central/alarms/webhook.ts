import { randomUUID } from 'node:crypto';
import { readAuthorityFile, readSecretFile } from '../../shared/config/secret-file.ts';
import { causeOf, UserError } from '../../shared/errors.ts';
import { type Call, exchange } from '../../shared/http-exchange.ts';
import { plural } from '../../shared/numbers.ts';
import type { Log } from '../../shared/process/log.ts';
import type { Cancel, Clock } from '../../shared/time/clock.ts';
import { MS_PER_MINUTE } from '../../shared/time/steps.ts';
import type { AlarmRecord, Status } from '../operator/documents.ts';
import type { Store } from '../store/store.ts';
import { problemOfUrl, type WebhookSettings } from '../webhook-config.ts';
import type { AlarmEvent } from './history.ts';

const MAX_WAITING = 1000;
const [FIRST_PAUSE_MS, LONGEST_PAUSE_MS] = [5000, 10 * MS_PER_MINUTE];
/** After this many failures the operator is told, and an event that the receiver calls bad is given up. */
const PATIENCE = 4;
const BAD_EVENT_STATUSES = [400, 413, 422];

/** The body of a request; docs/guides/alarms.md describes it. */
interface Notice {
  readonly version: 1;
  readonly id: string;
  readonly event: AlarmEvent | 'test';
  readonly fleet: string;
  /** Of a pair, the one that sends it. */
  readonly coordinator?: string | undefined;
  readonly text: string;
  readonly alarm: AlarmRecord | null;
}

export interface WebhookParts {
  readonly fleet: string;
  readonly store: Store;
  readonly clock: Pick<Clock, 'after'>;
  readonly log: Log;
  pair?(): Status['standby'];
}

/** Posts alarm events in order, each at least once. Those that wait are stored, and so survive a restart. */
export class Webhook {
  private waiting: Notice[];
  private failures = 0;
  private cause = '';
  private isBusy = false;
  private cancel: Cancel = () => {};
  private readonly stopped = new AbortController();

  constructor(
    private readonly settings: WebhookSettings,
    private readonly parts: WebhookParts,
  ) {
    this.target();
    this.waiting = parts.store.state<Notice[]>('webhook') ?? [];
  }

  get problem(): string | undefined {
    if (this.failures < PATIENCE) return undefined;
    return `The webhook fails: ${this.cause}. It has ${plural(this.waiting.length, 'event')} waiting.`;
  }

  start(): void {
    if (!this.isBusy) void this.deliver();
  }

  stop(): void {
    this.stopped.abort();
    this.cancel();
  }

  add(event: AlarmEvent, alarm: AlarmRecord): void {
    const { name, severity, message, acknowledged } = alarm;
    if (severity !== 'critical' && this.settings.severity === 'critical') return;
    const what = {
      raised: `${severity}: ${message}`,
      acknowledged: `acknowledged by ${acknowledged?.actor}`,
      cleared: 'cleared',
    };
    // The oldest event may be on its way, so the one after it makes room.
    if (this.waiting.length >= MAX_WAITING) this.waiting.splice(1, 1);
    this.setWaiting([...this.waiting, this.noticeOf(event, `${name}, ${what[event]}`, alarm)]);
    this.start();
  }

  /** Sends a test event once, ahead of any that wait. The result is why that failed. */
  async test(): Promise<string | undefined> {
    return (await this.post(this.noticeOf('test', 'a test of the webhook', null)))?.cause;
  }

  private noticeOf(event: Notice['event'], words: string, alarm: AlarmRecord | null): Notice {
    const { fleet } = this.parts;
    const pair = this.parts.pair?.();
    const sender = pair ? `${fleet}, ${pair.name}${pair.leads ? '' : ' (standing by)'}` : fleet;
    // Chat services read these three as markup, for links and mentions.
    const text = `Evenkeel ${sender}: ${words}`
      .replaceAll('&', '&amp;')
      .replaceAll('<', '&lt;')
      .replaceAll('>', '&gt;');
    return { version: 1, id: randomUUID(), event, fleet, coordinator: pair?.name, text, alarm };
  }

  private setWaiting(waiting: Notice[]): void {
    this.waiting = waiting;
    this.parts.store.putState('webhook', waiting);
  }

  private async deliver(): Promise<void> {
    const { clock, log } = this.parts;
    this.isBusy = true;
    while (this.waiting.length > 0) {
      const [notice] = this.waiting;
      const failure = await this.post(notice);
      if (this.stopped.signal.aborted) return;
      if (failure && !(failure.isBadEvent && this.failures >= PATIENCE)) {
        this.cause = failure.cause;
        if (this.failures === 0) log.warn({ cause: failure.cause }, 'the webhook failed; retrying');
        const pauseMs = Math.min(FIRST_PAUSE_MS * 2 ** this.failures++, LONGEST_PAUSE_MS);
        this.cancel = clock.after(pauseMs, () => void this.deliver());
        return;
      }
      if (failure) log.error({ cause: failure.cause, text: notice.text }, 'the webhook refuses an event; dropping it');
      else this.failures = 0;
      this.setWaiting(this.waiting.slice(1));
    }
    this.isBusy = false;
  }

  private async post(notice: Notice): Promise<{ cause: string; isBadEvent?: boolean } | undefined> {
    try {
      const { url, ...target } = this.target();
      const call = { url, ...target, body: JSON.stringify(notice), signal: this.stopped.signal };
      const { status } = await exchange({ ...call, name: url.origin });
      if (status >= 200 && status < 300) return undefined;
      return { cause: `${url.origin}: it answered ${status}`, isBadEvent: BAD_EVENT_STATUSES.includes(status) };
    } catch (error) {
      return { cause: causeOf(error) };
    }
  }

  /** The files are read for each request, so that a new secret needs no restart. */
  private target(): Pick<Call, 'url' | 'headers' | 'ca'> {
    const { urlFile, tokenFile, caFile, allowPlaintext } = this.settings;
    const text = this.settings.url ?? readSecretFile(urlFile ?? '');
    const problem = problemOfUrl(text, allowPlaintext);
    if (problem) throw new UserError(`${urlFile}: it ${problem}`);
    return {
      url: new URL(text),
      headers: {
        'content-type': 'application/json',
        ...(tokenFile && { authorization: `Bearer ${readSecretFile(tokenFile)}` }),
      },
      ca: caFile && readAuthorityFile(caFile),
    };
  }
}
