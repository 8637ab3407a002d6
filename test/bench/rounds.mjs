// Rounds from cold, over random fleets that were not used to develop the method.
import { largestDifference, quantile } from '../../dist/shared/numbers.js';
import { seededRandom } from '../../dist/shared/random.js';
import { firstHorizonOf } from '../../dist/sim/scenario/scenario.js';
import { parseScenario } from '../../dist/sim/scenario/scenario-file.js';
import { planFirstHorizon } from '../../dist/sim/studies/open-loop.js';
import { PlainAdmm } from './plain-admm.mjs';
import { FIVE_BATTERIES, material, show } from './support.mjs';

const CASES = Number(process.env.CASES ?? 120);
const FIRST_SEED = Number(process.env.FIRST_SEED ?? 1000);
const MOST_ROUNDS = 300;
const data = material('data/ausgrid-net-kw-2010-2011.csv');

function fleetOf(seed, areLossesAlike) {
  const random = seededRandom(seed);
  const pick = (...choices) => choices[Math.floor(random() * choices.length)];
  const between = (low, high) => low + (high - low) * random();
  const startMs = Date.UTC(2010, 6, 4) + 1_800_000 * Math.floor(between(0, 48 * 355));
  const [homes, noneShare, areSizesRandom, fill] = [
    pick(3, 10, 10, 30, 53),
    pick(0, 0, 0.3),
    pick(true, false),
    pick(0, 0.5, 1, undefined, undefined),
  ];
  const shared = pick(
    { retention: 1, chargeEfficiency: 1, dischargeEfficiency: 1 },
    { retention: 0.9995, chargeEfficiency: 0.95, dischargeEfficiency: 0.95 },
    { retention: 0.998, chargeEfficiency: 0.9, dischargeEfficiency: 0.93 },
  );
  const batteries = Array.from({ length: homes }, (_, index) => {
    if (index > 0 && random() < noneShare) return { capacityKwh: 0 };
    const capacityKwh = between(2, 20);
    const rateKw = capacityKwh * between(0.2, 0.8);
    const size = areSizesRandom
      ? { capacityKwh, maxChargeKw: rateKw, maxDischargeKw: rateKw * pick(1, 1.3) }
      : FIVE_BATTERIES[index % 5];
    const losses = areLossesAlike
      ? shared
      : { chargeEfficiency: between(0.9, 0.98), dischargeEfficiency: between(0.9, 0.98) };
    return { ...size, ...losses, initialKwh: size.capacityKwh * (fill ?? random()) };
  });
  const at = (hours) => new Date(startMs + hours * 3_600_000).toISOString();
  const tube = pick(
    [{ lowerKw: -0.3, upperKw: 1.2 }],
    [{ lowerKw: 0.5, upperKw: 0.5 }],
    [pick({ lowerKw: 3, upperKw: 3.5 }, { lowerKw: -2.5, upperKw: -2 })],
    [
      { lowerKw: 0.6, upperKw: 0.8 },
      { from: at(6), lowerKw: 0.2, upperKw: 0.4 },
      { from: at(16), lowerKw: 0.6, upperKw: 0.8 },
    ],
  );
  const kappa = pick(0.05, 0.05, 0.2, 0.5, 0.8, 0.95);
  return firstHorizonOf(
    parseScenario({ data, seed, homes, start: at(0), horizon: pick(48, 48, 96), kappa, batteries, tube }),
  );
}

/** The round from which demand stays within 1 W. */
const roundsTo = (distancesKw) => distancesKw.findLastIndex((kw) => kw > 0.001) + 2;

const rows = [];
for (const areLossesAlike of [true, false]) {
  const results = [];
  for (let seed = FIRST_SEED; seed < FIRST_SEED + (areLossesAlike ? CASES : CASES / 4); seed++) {
    const scenario = fleetOf(seed, areLossesAlike);
    const plan = await planFirstHorizon(scenario);
    // The optimum is the peer's own, run until it is still, unless our certificate has already proven 0.1 W.
    const peer = new PlainAdmm(scenario);
    const peerKw = [];
    const isProven = plan.gap < plan.kappa * 1e-8;
    for (let isStill = false; !isStill && peerKw.length < (isProven ? MOST_ROUNDS : 30_000); ) {
      const { demandKw, residualKw } = peer.round(plan.netKw, plan.objective, plan.kappa);
      peerKw.push(demandKw);
      isStill =
        residualKw < 1e-6 &&
        peerKw.length > 20 &&
        largestDifference(demandKw, peerKw[Math.floor(0.8 * peerKw.length)]) < 1e-5;
    }
    const optimumKw = isProven ? plan.demandKw : peerKw.at(-1);
    const distancesOf = (courseKw) => courseKw.map((kw) => largestDifference(kw, optimumKw));
    const [ours, plain] = [distancesOf(plan.trail.map(({ demandKw }) => demandKw)), distancesOf(peerKw)];
    // A plan that knows its cap begins no transfer that it cannot finish, so it differs from a round of the long one.
    const [at15, at30] = [await planFirstHorizon(scenario, 15), await planFirstHorizon(scenario, 30)];
    const capped = {
      ours: distancesOf([at15.demandKw, at30.demandKw]),
      plain: [15, 30].map((round) => plain[round - 1] ?? plain.at(-1)),
    };
    results.push({ ours, plain, capped, gapMet: at15.gap < 0.01 + 0.01 * at15.cost });
    if (process.env.VERBOSE && roundsTo(ours) > 15)
      console.log(
        seed,
        roundsTo(ours),
        plan.rounds,
        ours.at(-1),
        plan.kappa,
        scenario.homes.length,
        scenario.horizon,
        scenario.tube[0],
      );
  }
  const percent = (count) => `${((100 * count) / results.length).toFixed(0)} %`;
  for (const method of ['ours', 'plain']) {
    const rounds = results.map((result) =>
      Math.min(roundsTo(result[method]), method === 'plain' ? MOST_ROUNDS : Infinity),
    );
    const [wattsAt15, wattsAt30] = [0, 1].map((cap) => results.map(({ capped }) => 1000 * capped[method][cap]));
    rows.push([
      `${results.length} fleets, losses ${areLossesAlike ? 'alike' : 'unlike'}: ${method === 'ours' ? 'Evenkeel' : 'plain ADMM'}`,
      ...[15, 30].map((most) => percent(rounds.filter((count) => count <= most).length)),
      [0.5, 0.95, 1].map((share) => quantile(rounds, share)).join(' / '),
      percent(wattsAt30.filter((watts) => watts <= 1).length),
      ...[wattsAt15, wattsAt30].map((watts) => quantile(watts, 1).toFixed(1)),
      method === 'ours' ? percent(results.filter(({ gapMet }) => gapMet).length) : '',
      method === 'ours' ? (1000 * Math.max(...results.map(({ ours }) => ours.at(-1)))).toFixed(2) : '',
    ]);
  }
}
show(
  [
    `(the peer is counted up to ${MOST_ROUNDS})`,
    '1 W in 15',
    'in 30',
    'median / p95 / most',
    '1 W with a cap of 30',
    'worst W, cap 15',
    'cap 30',
    'gap met, cap 15',
    'worst W at the end',
  ],
  ...rows,
);
