import { readFile, stat } from 'node:fs/promises';
import { causeOf, UserError } from '../../shared/errors.ts';
import { WatchedFile } from '../../shared/files/watched-file.ts';
import { departureLeftAfter } from '../../shared/forecast/fade.ts';
import type { Forecaster, ForecastRequest } from '../../shared/forecast/learned.ts';
import type { Log } from '../../shared/process/log.ts';
import type { Cancel, Clock } from '../../shared/time/clock.ts';
import { formatInstant } from '../../shared/time/instant.ts';
import { MS_PER_HOUR, type TimeSteps } from '../../shared/time/steps.ts';
import type { ForecastSettings } from './config.ts';
import { type ForecastDocument, type ParseOptions, readForecast, refuseIfLarge, type Span } from './external-parser.ts';

const POLL_MS = 10_000;

export interface ExternalForecastParts extends Pick<ParseOptions, 'timezone' | 'maxKw'> {
  readonly learned: Forecaster;
  readonly clock: Clock;
  readonly log: Log;
}

export interface Subscriber {
  subscribe(topic: string, receiver: (payload: Buffer, isRetained: boolean) => void): void;
}

/** A forecast from a file or an MQTT topic. It falls back to the learned one where it is missing, stale or invalid. */
export class ExternalForecast {
  private readonly name: string;
  /** The forecast, or why there is none. */
  private current: { spans: readonly Span[]; issuedAtMs: number } | string;
  private lastPayload: Buffer | undefined;
  private reported: string | undefined;
  private cancel: Cancel = () => {};
  private stopped = false;

  constructor(
    private readonly settings: ForecastSettings,
    private readonly parts: ExternalForecastParts,
  ) {
    this.name = settings.file ?? `topic ${settings.topic}`;
    this.current = `${this.name}: nothing has arrived`;
  }

  /** Does not block, so that a hung disk cannot hold up control. A topic needs the home's broker. */
  start(homeBroker?: Subscriber): void {
    const { file, topic } = this.settings;
    if (file !== undefined) this.poll(new WatchedFile(file), 0);
    if (topic !== undefined) homeBroker?.subscribe(topic, (payload, isRetained) => this.receive(payload, isRetained));
  }

  stop(): void {
    this.stopped = true;
    this.cancel();
  }

  readonly forecaster: Forecaster = (request: ForecastRequest): number[] => {
    const learnedKw = this.parts.learned(request);
    const external = this.externalKw(request);
    this.report(typeof external === 'string' ? external : '');
    return typeof external === 'string' ? learnedKw : external.map((kw, n) => (Number.isNaN(kw) ? learnedKw[n] : kw));
  };

  /** Net kW by step, NaN where the forecast has none. A string says why the forecast cannot be used at all. */
  private externalKw({ timeSteps, firstStep, horizon, latestKw }: ForecastRequest): number[] | string {
    const { current, name } = this;
    const { maxAgeHours, followMeter } = this.settings;
    if (typeof current === 'string') return current;
    if (this.parts.clock.nowMs() - current.issuedAtMs > maxAgeHours * MS_PER_HOUR) {
      return `${name}: it is from ${formatInstant(current.issuedAtMs)}, and so older than forecast.maxAgeHours (${maxAgeHours})`;
    }
    const [presentKw, ...forecastKw] = meansOf(current.spans, timeSteps, firstStep - 1, horizon + 1);
    if (forecastKw.every(Number.isNaN)) {
      const [from, to] = [current.spans[0].fromMs, current.spans[current.spans.length - 1].toMs].map((ms) =>
        formatInstant(ms),
      );
      return `${name}: it runs from ${from} to ${to}, and covers no step of the plan`;
    }
    const departureKw = (followMeter && latestKw - presentKw) || 0;
    return forecastKw.map((kw, n) => kw + departureKw * departureLeftAfter((n + 1) * timeSteps.hours));
  }

  private poll(file: WatchedFile, delayMs: number): void {
    if (this.stopped) return;
    this.cancel = this.parts.clock.after(delayMs, async () => {
      await this.readIfChanged(file);
      this.poll(file, POLL_MS);
    });
  }

  private async readIfChanged(file: WatchedFile): Promise<void> {
    const { path } = file;
    try {
      const stats = await stat(path);
      if (!file.hasChanged(stats)) return;
      if (!stats.isFile()) throw new UserError(`${path}: it is not a file`);
      refuseIfLarge(stats.size, path);
      this.accept(await readFile(path), () => stats.mtimeMs);
    } catch (error) {
      file.forget();
      this.drop(error);
    }
  }

  private receive(payload: Buffer, isRetained: boolean): void {
    // The broker resends a retained message on every reconnection. That must not reset the forecast's age.
    if (isRetained && this.lastPayload?.equals(payload)) return;
    this.lastPayload = Buffer.from(payload);
    this.accept(payload, ({ spans }) => (isRetained ? spans[0].fromMs : Infinity));
  }

  /** `writtenAtMs` is the fallback for a document that gives no time of issue. */
  private accept(bytes: Buffer, writtenAtMs: (document: ForecastDocument) => number): void {
    const { timezone, maxKw, clock, log } = this.parts;
    try {
      const document = readForecast(bytes, { name: this.name, timezone, maxKw });
      const issuedAtMs = Math.min(document.issuedAtMs ?? writtenAtMs(document), clock.nowMs());
      this.current = { spans: document.spans, issuedAtMs };
      log.debug({ values: document.spans.length, warnings: document.warnings }, 'read an outside forecast');
    } catch (error) {
      this.drop(error);
    }
  }

  /** On a failed update the previous forecast is dropped too, because its source has replaced or removed it. */
  private drop(error: unknown): void {
    this.current = error instanceof UserError ? error.message : `${this.name}: cannot read it: ${causeOf(error)}`;
    this.report(this.current);
  }

  /** Logs each change once. No cause means that the external forecast is in use. */
  private report(cause: string): void {
    if (cause === this.reported) return;
    this.reported = cause;
    if (cause) this.parts.log.warn({ cause }, 'using the learned forecast in place of the outside one');
    else this.parts.log.info({ source: this.name }, 'using the outside forecast');
  }
}

/** The mean in each step; NaN unless the spans cover at least half of it. */
function meansOf(spans: readonly Span[], timeSteps: TimeSteps, firstStep: number, steps: number): number[] {
  const [kwMs, coveredMs] = [new Float64Array(steps), new Float64Array(steps)];
  for (const { fromMs, toMs, netKw } of spans) {
    const lastStep = Math.min(timeSteps.stepAt(toMs), firstStep + steps - 1);
    for (let step = Math.max(timeSteps.stepAt(fromMs), firstStep); step <= lastStep; step++) {
      const overlapMs = Math.min(toMs, timeSteps.startMs(step + 1)) - Math.max(fromMs, timeSteps.startMs(step));
      kwMs[step - firstStep] += netKw * overlapMs;
      coveredMs[step - firstStep] += overlapMs;
    }
  }
  return Array.from(coveredMs, (ms, n) => (2 * ms >= timeSteps.lengthMs ? kwMs[n] / ms : Number.NaN));
}
