import { execFile } from 'node:child_process';
import { causeOf } from '../errors.ts';
import type { Clock } from '../time/clock.ts';
import type { Log } from './log.ts';

const CALL_TIMEOUT_MS = 5000;
/** Watchdog pings are few, as each starts a process, but enough that a late one does not trip the watchdog. */
const PINGS_PER_TIMEOUT = 6;

/**
 * Tells systemd how the service is doing, and does nothing outside systemd. Node cannot open the datagram socket, so
 * `systemd-notify` sends for it, and the unit needs `NotifyAccess=all`. No method throws or rejects.
 */
export class ServiceNotifier {
  private readonly pingEveryMs: number;
  private pingedAtMs = -Infinity;
  private isReadyPending = false;
  private isBusy = false;
  private latest: Promise<unknown> = Promise.resolve();
  private loggedCause: string | undefined;

  constructor(
    private readonly clock: Pick<Clock, 'uptimeMs'>,
    private readonly log: Log,
    private readonly env: NodeJS.ProcessEnv = process.env,
  ) {
    this.pingEveryMs = Number(env.WATCHDOG_USEC) / 1000 / PINGS_PER_TIMEOUT || Infinity;
  }

  ready(): void {
    this.isReadyPending = true;
    this.alive();
  }

  /** Pings the watchdog. Call it on each pass of the main loop: a separate timer would hide a hang. */
  alive(): void {
    const nowMs = this.clock.uptimeMs();
    const isDue = this.pingEveryMs < Infinity && nowMs - this.pingedAtMs >= this.pingEveryMs;
    const { isReadyPending } = this;
    if (this.isBusy || !(isDue || isReadyPending)) return;
    this.isBusy = true;
    this.latest = this.send(isReadyPending ? 'READY=1' : 'WATCHDOG=1').then((isSent) => {
      this.isBusy = false;
      if (!isSent) return;
      this.pingedAtMs = nowMs;
      if (isReadyPending) this.isReadyPending = false;
    });
  }

  /** Await this before exiting, but do not let it delay a safety action such as releasing the battery. */
  async stopping(): Promise<void> {
    while (this.isBusy) await this.latest;
    this.isReadyPending = false;
    await this.send('STOPPING=1');
  }

  private async send(message: string): Promise<boolean> {
    const { env } = this;
    if (!env.NOTIFY_SOCKET) return true;
    try {
      await new Promise<void>((resolve, reject) => {
        const options = { env, timeout: CALL_TIMEOUT_MS, killSignal: 'SIGKILL' } as const;
        execFile('systemd-notify', [message], options, (error) => (error ? reject(error) : resolve()));
      });
      this.loggedCause = undefined;
      return true;
    } catch (error) {
      const cause = causeOf(error);
      if (cause !== this.loggedCause) this.log.warn({ cause }, 'cannot run systemd-notify');
      this.loggedCause = cause;
      return false;
    }
  }
}
