import type { MeteredLoad } from '../../central/feeders/head-meters.ts';
import { fixedPolicy, type Policy, type RoundSettings } from '../../central/settings.ts';
import { History } from '../../shared/forecast/history.ts';
import { createLearnedForecaster, type Forecaster } from '../../shared/forecast/learned.ts';
import { listOf } from '../../shared/numbers.ts';
import { firmLimitsOf } from '../scenario/feeders.ts';
import type { Scenario } from '../scenario/scenario.ts';
import { VirtualClock } from '../virtual/virtual-clock.ts';
import { gatewayIdOf, type Wiring } from './wiring.ts';

/** It starts when the planning of the first step does. */
export function virtualClockFor(
  { timeSteps, firstStep }: Scenario,
  { leadSeconds }: RoundSettings,
  wiring: Wiring,
): VirtualClock {
  return new VirtualClock(timeSteps.startMs(firstStep) - leadSeconds * 1000, () => wiring.settle());
}

export function policyOf(scenario: Scenario): Policy {
  return { ...fixedPolicy(scenario, scenario.timeSteps), firmLimits: firmLimitsOf(scenario, gatewayIdOf) };
}

/** A head meter starts with the same past, and has the same kind of forecast, as the scenario's homes. */
export function meteredLoadOf(scenario: Scenario): (meterId: string) => MeteredLoad {
  const { timeSteps, firstStep, pastSteps, feeders } = scenario;
  return (meterId) => {
    const behind = feeders
      .filter(({ meter }) => meter?.id === meterId)
      .flatMap(({ homes, otherHomes }) => [...homes.map((home) => scenario.homes[home]), ...otherHomes]);
    const netKw = (step: number): number => behind.reduce((sum, { household }) => sum + household.netKw(step), 0);
    const history = new History(timeSteps);
    for (let step = firstStep - pastSteps; step < firstStep; step++) history.set(step, netKw(step));
    // Before the first step there may be no data, and a meter with no past has no forecast.
    if (scenario.forecast === 'perfect') history.set(firstStep - 1, netKw(firstStep));
    const perfect: Forecaster = (request) => listOf(request.horizon, (n) => netKw(request.firstStep + n));
    return { history, forecaster: scenario.forecast === 'perfect' ? perfect : createLearnedForecaster(scenario.zone) };
  };
}
