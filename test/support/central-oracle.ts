import { homeProblemText, solveWithHighs } from './highs.mjs';

/**
 * The least that `price · mean demand + mean own cost` can be over a whole fleet, by HiGHS's simplex method.
 * With the cost's gradient as the price, that tells how far a plan is from the optimum.
 */
export function leastLinearCost(scenario, price) {
  const { timeSteps, firstStep, householdWeight } = scenario;
  const weight = householdWeight * timeSteps.hours;
  let total = 0;
  for (const { battery, initialKwh, household, householdPolicy } of scenario.homes) {
    const steps = price.map((_, n) => ({
      netKw: household.netKw(firstStep + n),
      ...householdPolicy.pricesAt(firstStep + n),
    }));
    const each = (pick) => steps.map(pick);
    const text = homeProblemText({
      ...{ battery, initialKwh, stepHours: timeSteps.hours, wear: weight * householdPolicy.settings.wearCostPerKwh },
      curvature: each(() => 0),
      price: each(({ exportPrice }, n) => price[n] + weight * exportPrice),
      kinkKw: each(({ netKw }) => -netKw),
      kinkRise: each(({ importPrice, exportPrice }) => weight * (importPrice - exportPrice)),
      ...{ minKw: each(() => -Infinity), maxKw: each(() => Infinity) },
      ...{ minKwh: each(() => 0), maxKwh: each(() => battery.capacityKwh) },
    });
    const idle = steps.reduce((sum, { netKw, exportPrice }, n) => sum + netKw * (price[n] + weight * exportPrice), 0);
    total += solveWithHighs(text).ObjectiveValue + idle;
  }
  return total / scenario.homes.length;
}

/** The households' weighted bills and wear under a plan, per home. */
export function meanOwnCost({ homes, timeSteps, firstStep, householdWeight }, plans) {
  const costs = homes.map(({ household, householdPolicy }, index) =>
    plans[index].powerKw.reduce((sum, powerKw, n) => {
      const { importPrice, exportPrice } = householdPolicy.pricesAt(firstStep + n);
      const demandKw = household.netKw(firstStep + n) + powerKw;
      return (
        sum +
        demandKw * (demandKw > 0 ? importPrice : exportPrice) +
        householdPolicy.settings.wearCostPerKwh * plans[index].dischargeKw[n]
      );
    }, 0),
  );
  return (householdWeight * timeSteps.hours * costs.reduce((sum, cost) => sum + cost)) / homes.length;
}
