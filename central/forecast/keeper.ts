import type { Log } from '../../shared/process/log.ts';
import type { Clock } from '../../shared/time/clock.ts';
import { MS_PER_DAY, MS_PER_HOUR } from '../../shared/time/steps.ts';
import type { CoordinatorSettings } from '../settings.ts';
import type { Store } from '../store/store.ts';
import type { WeatherSettings } from '../weather/config.ts';
import { type StoredHour, WeatherFeed } from '../weather/feed.ts';
import { weatherFile } from '../weather/file-source.ts';
import { type Days, openMeteo } from '../weather/open-meteo.ts';
import { ForecastCorrection, LEARNED_DAYS, standsForFleet } from './correction.ts';
import type { Reading } from './load-model.ts';
import type { TrustSums } from './trust.ts';

/** Learning a year again blocks the process, so it does not begin this shortly before planning does. */
const QUIET_MS = 30_000;

export interface ForecastKeeperParts {
  readonly store: Store;
  readonly clock: Clock;
  readonly log: Log;
}

/** Feeds the forecast correction from the database and the weather source, and stores what a restart needs. */
export class ForecastKeeper {
  readonly correction: ForecastCorrection;
  readonly weather: WeatherFeed | undefined;
  private mustRelearn = false;
  private savedHour: number | undefined;

  constructor(
    private readonly settings: CoordinatorSettings,
    weatherSettings: WeatherSettings | undefined,
    private readonly parts: ForecastKeeperParts,
  ) {
    const { timeSteps, zone } = settings;
    this.weather = weatherSettings && this.feedOf(weatherSettings);
    this.correction = new ForecastCorrection({ timeSteps, zone, weather: this.weather }, this.storedTrust());
    this.correction.relearn(this.history());
  }

  /** Call after each plan. */
  recordPlan(): void {
    const { timeSteps } = this.settings;
    this.parts.store.putState('forecastTrust', { stepMinutes: timeSteps.minutes, sums: this.correction.trust.sums });
  }

  /** Call on taking over from another coordinator, whose history and trust are in the store. */
  reload(): void {
    this.correction.trust.sums.splice(0, Infinity, ...this.storedTrust());
    this.mustRelearn = true;
  }

  /** Call about once a minute. */
  housekeep(): void {
    const { timeSteps, rounds } = this.settings;
    const nowMs = this.parts.clock.nowMs();
    const hour = Math.floor(nowMs / MS_PER_HOUR);
    if (hour !== this.savedHour || this.mustRelearn) this.saveWeather();
    this.savedHour = hour;
    const leftMs = timeSteps.startMs(timeSteps.stepAt(nowMs) + 1) - nowMs;
    if (!this.mustRelearn || leftMs < rounds.leadSeconds * 1000 + QUIET_MS) return;
    this.mustRelearn = false;
    this.correction.relearn(this.history());
  }

  start(): void {
    this.weather?.start();
  }

  stop(): void {
    this.weather?.stop();
    this.saveWeather();
  }

  private storedTrust(): TrustSums[] {
    const trust = this.parts.store.state<{ stepMinutes: number; sums: TrustSums[] }>('forecastTrust');
    return trust?.stepMinutes === this.settings.timeSteps.minutes ? trust.sums : [];
  }

  private saveWeather(): void {
    if (this.weather) this.parts.store.putState('weather', this.weather.keepPast());
  }

  private history(): Reading[] {
    const { timeSteps } = this.settings;
    const untilMs = timeSteps.startMs(timeSteps.stepAt(this.parts.clock.nowMs()));
    return this.parts.store.steps(untilMs - LEARNED_DAYS * MS_PER_DAY, untilMs).flatMap((row) => {
      const { timeMs, minutes, measuredHomes, baselineKw } = row;
      if (minutes !== timeSteps.minutes || measuredHomes === null || baselineKw === null) return [];
      const homes = row.homes ?? measuredHomes;
      return standsForFleet(measuredHomes, homes) ? { step: timeSteps.stepAt(timeMs), homes, netKw: baselineKw } : [];
    });
  }

  private feedOf({ file = '', openMeteo: place, maxAgeHours }: WeatherSettings): WeatherFeed {
    const { store, clock, log } = this.parts;
    const { timeSteps, horizon, zone } = this.settings;
    // Today counts as a day ahead, and the last forecast must still cover a plan when it goes stale.
    const ahead = 1 + Math.ceil((horizon * timeSteps.hours + maxAgeHours) / 24);
    const daysWanted = (): Days => ({ past: Math.max(1, Math.ceil(feed.hoursBehind / 24)), ahead });
    const source = place ? openMeteo(place, daysWanted) : weatherFile(file, zone?.name);
    const onPastChanged = (): void => {
      this.mustRelearn = true;
    };
    const feed: WeatherFeed = new WeatherFeed(source, store.state<StoredHour[]>('weather') ?? [], {
      clock,
      log,
      maxAgeHours,
      onPastChanged,
    });
    return feed;
  }
}
