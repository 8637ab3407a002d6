import { describePreference } from '../central/rounds/preference.ts';
import { formatInstant } from '../shared/instant.ts';
import { planFirstHorizon } from '../sim/open-loop.ts';
import { firstHorizonOf } from '../sim/scenario.ts';
import { loadScenarioFile } from '../sim/scenario-file.ts';
import { fixed, type OutputOptions, plural, print, printJson, table } from './output.ts';

const MAX_ROWS = 24;

export async function plan(file: string, options: OutputOptions & { maxRounds: number }): Promise<void> {
  const scenario = firstHorizonOf(loadScenarioFile(file));
  const { g, h, cost, gap, rounds, demandKw, netKw, goals, homes } = await planFirstHorizon(
    scenario,
    options.maxRounds,
  );
  if (options.json) {
    const plans = homes.map(({ id, chargeKw, dischargeKw, storedKwh }) => ({
      id,
      chargeKw: [...chargeKw],
      dischargeKw: [...dischargeKw],
      storedKwh: [...storedKwh],
    }));
    printJson({ g, h, cost, gap, rounds, demandKw, referenceKw: goals.referenceKw, homes: plans });
    return;
  }

  const { grid, firstStep, horizon, preference, utcOffsetMinutes } = scenario;
  const stride = Math.ceil(horizon / MAX_ROWS);
  const kw = (value: number): string => (Number.isFinite(value) ? fixed(value, 3) : '-');
  const rows = Array.from({ length: Math.ceil(horizon / stride) }, (_, row) => {
    const n = row * stride;
    const storedKwh = homes.reduce((sum, home) => sum + home.storedKwh[n], 0) / homes.length;
    const powers = [netKw[n], demandKw[n], goals.referenceKw[n], goals.lowerKw[n], goals.upperKw[n]].map(kw);
    return [formatInstant(grid.startMs(firstStep + n), utcOffsetMinutes), ...powers, fixed(storedKwh, 2)];
  });
  print(
    `${plural(homes.length, 'home')}, ${plural(horizon, 'step')} of ${grid.minutes} minutes, ${describePreference(preference)}. ` +
      `Means per home, in kW${stride > 1 ? `; one step in ${stride} is shown` : ''}.`,
    '',
    table([['time', 'no battery', 'planned', 'reference', 'lower', 'upper', 'stored kWh'], ...rows]),
    '',
    `unevenness g ${fixed(g, 4)}, tube violation h ${fixed(h, 4)}, cost ${fixed(cost, 4)} (all in kW²)`,
    `After ${plural(rounds, 'round')} the cost is proven to be within ${gap.toPrecision(2)} of the least possible.`,
  );
}
