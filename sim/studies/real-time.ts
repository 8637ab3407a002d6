import { setTimeout as sleep } from 'node:timers/promises';
import type { WeatherValues } from '../../central/weather/weather.ts';
import type { CoordinatorLink, CoordinatorListener } from '../../shared/protocol/link.ts';
import type { Downward } from '../../shared/protocol/messages.ts';
import { systemClock } from '../../shared/time/system-clock.ts';
import type { Detail } from '../home/plant.ts';
import { gatewayIdOf } from '../runtime/wiring.ts';
import type { Home, Scenario } from '../scenario/scenario.ts';
import type { RunClock } from './closed-loop.ts';

/** Time to connect and to plan before the first step. */
const HEAD_START_MS = 20_000;

/** The real clock, until the signal says to stop. */
export function realRunClock(signal: AbortSignal): RunClock {
  return {
    ...systemClock,
    async runUntil(timeMs: number): Promise<void> {
      while (!signal.aborted && Date.now() < timeMs) await sleep(timeMs - Date.now(), 0, { signal }).catch(() => {});
    },
  };
}

/** The same scenario, with its data, tube and faults moved so that it starts at the next boundary. */
export function startingSoon(scenario: Scenario, nowMs: number): Scenario {
  const { timeSteps, homes, tube, firmTube, feeders, faults, fleetHistory, weather } = scenario;
  const firstStep = timeSteps.stepAt(nowMs + HEAD_START_MS) + 1;
  const steps = firstStep - scenario.firstStep;
  const ms = steps * timeSteps.lengthMs;
  const later = <Period extends { fromMs: number; untilMs: number }>(period: Period): Period => ({
    ...period,
    fromMs: period.fromMs + ms,
    untilMs: period.untilMs + ms,
  });
  const moved = <House extends Pick<Home, 'household'>>(home: House): House => ({
    ...home,
    household: {
      netKw: (step: number): number => home.household.netKw(step - steps),
      pvKw: (step: number): number => home.household.pvKw(step - steps),
      detail: home.household.detail && delayed(home.household.detail, ms),
    },
  });
  return {
    ...scenario,
    firstStep,
    firmTube: firmTube.map((entry) => ({ ...entry, fromMs: entry.fromMs + ms })),
    tube: tube.map((entry) => ({ ...entry, fromMs: entry.fromMs + ms })),
    faults: faults.map(later),
    fleetHistory: fleetHistory.map((reading) => ({ ...reading, step: reading.step + steps })),
    weather: weather && { at: (timeMs: number): WeatherValues => weather.at(timeMs - ms) },
    homes: homes
      .map(moved)
      .map((home) => ({ ...home, site: home.site && { ...home.site, faults: home.site.faults.map(later) } })),
    feeders: feeders.map((feeder) => ({
      ...feeder,
      otherHomes: feeder.otherHomes.map(moved),
      meter: feeder.meter && { ...feeder.meter, failures: feeder.meter.failures.map(later) },
    })),
  };
}

function delayed({ intervalMs, netKw, pvKw }: Detail, delayMs: number): Detail {
  const intervals = delayMs / intervalMs;
  return {
    intervalMs,
    netKw: (interval: number): number => netKw(interval - intervals),
    pvKw: (interval: number): number => pvKw(interval - intervals),
  };
}

/**
 * One coordinator on two brokers. The simulated homes keep a broker of their own, so they need no credentials for the
 * one that real gateways reach.
 */
export function admitting(
  simulated: CoordinatorLink,
  outside: CoordinatorLink,
  { homes, feeders }: Pick<Scenario, 'homes' | 'feeders'>,
): CoordinatorLink {
  const simulatedIds = new Set([
    ...homes.map((_, index) => gatewayIdOf(index)),
    ...feeders.map(({ meter }) => meter?.id),
  ]);
  return {
    broadcast(message: Downward): void {
      simulated.broadcast(message);
      outside.broadcast(message);
    },
    send: (id: string, message: Downward): void => (simulatedIds.has(id) ? simulated : outside).send(id, message),
    listen(listener: CoordinatorListener): void {
      simulated.listen(listener);
      outside.listen({ ...listener, admits: (id: string): boolean => !simulatedIds.has(id) && listener.admits(id) });
    },
  };
}
