import { expect, it } from 'vitest';
import { meanFlexibilityOf } from '../../../central/fleet/flexibility.ts';
import { decode, encode } from '../../../shared/protocol/codec.ts';
import { upwardSchemas } from '../../../shared/protocol/messages.ts';
import { fleetOf } from '../../support/fleet.ts';
import { at, liveFleet } from './support.ts';

const lossy = { chargeEfficiency: 0.93, dischargeEfficiency: 0.9, retention: 0.999 };
const MIXED = {
  homes: 6,
  horizon: 16,
  batteries: [
    { capacityKwh: 10, maxChargeKw: 5, maxDischargeKw: 5, ...lossy },
    { capacityKwh: 14, maxChargeKw: 1.5, maxDischargeKw: 2, initialKwh: 9, ...lossy },
    { capacityKwh: 5, maxChargeKw: 4, maxDischargeKw: 4 },
  ],
  households: [
    { reservePercent: 20, ceilingPercent: 90 },
    { batteryExport: false },
    { importLimitKw: 3 },
    { schedule: [{ from: at(180), until: at(420), reservePercent: 35 }] },
    { schedule: [{ from: at(180), until: at(420), ceilingPercent: 80 }] },
    {},
  ],
};

/** Reads the figures of the second step's plan, with sim-6 held, and then what the other five batteries really do. */
async function askFor(batteriesKw, steps, heldKw = []) {
  const { call, clock, homes, fleet } = await liveFleet({}, undefined, MIXED);
  // A real gateway's lease. The guard spreads a battery's last charge over one, and a study's lasts a whole step.
  for (const home of homes) Object.assign(home.gateway().settings, { tickSeconds: 50, leaseSeconds: 60 });
  const { timeSteps, firstStep } = fleet.scenario;
  const runTo = (minutes) => clock.runUntil(Date.parse(at(minutes)));
  const netKw = (n) =>
    fleet.scenario.homes.slice(0, 5).reduce((sum, { household }) => sum + household.netKw(firstStep + 1 + n), 0);
  await runTo(1);
  await call('PUT', 'gateways/sim-6/hold', { hold: 'released' });
  await runTo(28);
  const edits = heldKw.slice(0, steps).map((kw, n) => ({
    from: at(30 + 30 * n),
    until: at(60 + 30 * n),
    per: 'fleet',
    [batteriesKw < 0 ? 'upperKw' : 'lowerKw']: netKw(n) + kw + batteriesKw,
  }));
  expect((await call('PUT', 'firm/tube/edits', { edits })).status).toBe(200);
  await runTo(30);
  const told = (await call('GET', 'flexibility')).body;
  const real = { batteriesKw: [], heldKw: [] };
  for (let n = 0; n < steps; n++) {
    const before = homes.map(({ plant }) => plant.state.meterKwh);
    await runTo(60 + 30 * n);
    const meterKw = homes.map(({ plant }, home) => (plant.state.meterKwh - before[home]) / timeSteps.hours);
    real.heldKw.push(meterKw.pop());
    real.batteriesKw.push(meterKw.reduce((sum, kw) => sum + kw) - netKw(n));
  }
  return { told, ...real };
}

let unaskedRun: ReturnType<typeof askFor> | undefined;

it.each([
  ['give', -1],
  ['take', 1],
])('asked to %s what the fleet said it could, by a firm limit, the batteries do', async (way, sign) => {
  unaskedRun ??= askFor(0, 8);
  const { told, heldKw } = await unaskedRun;
  expect(told).toMatchObject({ time: at(30), homes: 6, coveredHomes: 5 });
  expect(told.totals.held.map(({ hours }) => hours)).toEqual([1, 2, 4]);
  const leastKwAt = async (kw, hours) =>
    Math.min(...(await askFor(sign * kw, 2 * hours, heldKw)).batteriesKw.map((each) => sign * each));
  for (const { hours, [`${way}Kw`]: kw } of told.totals.held)
    expect((await leastKwAt(kw, hours)) / kw, `${hours} h`).toBeGreaterThan(0.98);
  const hourKw = told.totals.held[0][`${way}Kw`];
  expect((await leastKwAt(1.3 * hourKw, 1)) / hourKw).toBeLessThan(1.1);
});

it.each([
  ['give', -1],
  ['take', 1],
])('asked to %s all they can, the batteries move the energy that was told', async (way, sign) => {
  const households = [{ reservePercent: 20, ceilingPercent: 90 }, { reservePercent: 30 }, {}];
  const { call, steps } = await liveFleet({}, undefined, { ...MIXED, homes: 3, households, horizon: 12 });
  await call('POST', 'firm/tube/edits', { [sign < 0 ? 'upperKw' : 'lowerKw']: sign * 50, until: at(240) });
  await steps();
  const toldKwh = (await call('GET', 'flexibility')).body.totals[`${way}Kwh`];
  await steps(8);
  const rows = (await call('GET', 'timeline?pastHours=4')).body.steps.slice(0, 8);
  const realKwh = rows.reduce((sum, row) => sum + 3 * 0.5 * (row.measuredKw - row.baselineKw), 0);
  expect(Math.abs((sign * realKwh) / toldKwh - 1)).toBeLessThan(0.02);
});

it('counts only homes that can be asked and have told, shows no sum of fewer than three, and stores none', async () => {
  const households = [{}, {}, {}, {}, { reportFlexibility: false }, { paused: true }];
  const { call, steps, pass, service, wiring } = await liveFleet({}, undefined, { homes: 6, households });
  const read = async () => (await call('GET', 'flexibility')).body;
  expect(await read()).toEqual({ time: null, homes: 0, coveredHomes: 0, totals: null });
  await steps();
  const { totals, ...coverage } = await read();
  expect(coverage).toEqual({ time: at(0), homes: 6, coveredHomes: 4 });
  expect(totals).toMatchObject({ held: [{ giveKw: 20, takeKw: 20 }, {}, {}], giveKwh: expect.closeTo(40, 0) });
  const metrics = (await call('GET', '/metrics')).body;
  for (const line of ['homes 4', 'kw{direction="give",hours="1"} 20', `kwh{direction="take"} ${totals.takeKwh}`])
    expect(metrics).toContain(`evenkeel_coordinator_flexibility_${line}\n`);
  expect([service.frontierCache.count, (await service.store.backup()).includes('giveKw')]).toEqual([0, false]);

  await call('PUT', 'gateways/sim-1/hold', { hold: 'released' });
  expect(await read()).toMatchObject({ coveredHomes: 3, totals: { held: [{ giveKw: 15 }, {}, {}] } });
  wiring.disconnect('sim-2')();
  await pass(1);
  expect(await read()).toMatchObject({ coveredHomes: 2, totals: null });
  await call('PUT', 'release', { released: true });
  expect(await read()).toMatchObject({ coveredHomes: 0, totals: null });
  expect((await call('GET', '/metrics')).body).not.toContain('flexibility_kw{');
});

const settings = { asksFlexibility: true };
const meanIn = ({ coordinator }) =>
  meanFlexibilityOf([...coordinator.pool.roster.members.values()].map((m) => m.offer));

it('is the same through aggregators whose shards are split, and is not sent unasked', async () => {
  const feeders = [{ name: 'north', homes: [1, 2], upperKw: 50 }];
  const keys = { ...MIXED, households: [{}, { reportFlexibility: false }, { paused: true }, {}, {}], feeders };
  const tamper = (_, message) => [decode(Buffer.from(encode(message)), upwardSchemas).message];
  const fleets = [await fleetOf(keys, { settings }), await fleetOf(keys, { settings, shards: 2, tamper })];
  const unasked = await fleetOf(keys);
  for (const fleet of [...fleets, unasked]) await fleet.runTo(0);
  const [flat, sharded] = fleets.map(meanIn);
  const near = (value) => (Array.isArray(value) ? value.map(near) : expect.closeTo(value, 6));
  expect(sharded).toEqual(Object.fromEntries(Object.entries(flat).map(([key, value]) => [key, near(value)])));
  expect([flat.homes, fleets[1].outcomes[0].setAside, meanIn(unasked)]).toEqual([4, [], undefined]);
});

it.each([
  [{ giveKw: [1, 1] }, 'does not fit the horizon'],
  [{ takeKw: [9, 1, 1] }, 'more than a battery of its size'],
  [{ giveKwh: 1e9 }, 'more than a battery of its size'],
  [{ giveKw: [1, 2, 2] }, 'grows with the time'],
  [{ homes: 500 }, 'more homes than it offered'],
])('a gateway that tells %o is set aside', async (change, problem) => {
  const tamper = (id, message) =>
    id === 'sim-1' && message.flexibility
      ? [{ ...message, flexibility: { ...message.flexibility, ...change } }]
      : [message];
  const fleet = await fleetOf({ homes: 2 }, { settings, tamper });
  await fleet.runTo(0);
  expect(fleet.coordinator.pool.validator.problemOf('sim-1')).toContain(problem);
  expect(meanIn(fleet).homes).toBe(1);
});
