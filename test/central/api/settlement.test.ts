import { expect, it } from 'vitest';
import { appOf } from '../../../central/api/server.ts';
import { emptyRow } from '../../../central/store/step-row.ts';
import { eventually } from '../../support/processes.ts';
import { ACTOR, at, liveFleet, restart } from './support.ts';

const get = (service, path) => appOf(service, service.config.http).inject(`/api/v1/settlement/${path}`);

async function rowsOf(service, path) {
  const { statusCode, body } = await get(service, path);
  expect(statusCode, body).toBe(200);
  const [names, ...lines] = body
    .trimEnd()
    .split('\n')
    .map((line) => line.split(','));
  const cellOf = (text) => (text === '' ? null : Number.isNaN(Number(text)) ? text : Number(text));
  return lines.map((cells) => Object.fromEntries(names.map((name, n) => [name, cellOf(cells[n])])));
}

/** A letter for each step: the first of its standing, in upper case if it was measured. */
async function lettersOf(service, id) {
  const letters = {
    available: 'a',
    unreported: 'u',
    silent: 's',
    fault: 'f',
    paused: 'p',
    noBattery: 'n',
    held: 'h',
    excluded: 'e',
    released: 'r',
  };
  const rows = await rowsOf(service, `homes.csv?by=step&gateway=${id}`);
  return rows
    .map((row) => {
      const [, letter] = Object.entries(letters).find(([standing]) => row[`${standing}Minutes`] > 0);
      return row.measuredMinutes > 0 ? letter.toUpperCase() : letter;
    })
    .join('');
}

it("a home's energies are what its battery really gave and took, and adjacent periods add up", async () => {
  const { service, call, clock, homes, fleet } = await liveFleet({ kappa: 0 });
  const edits = [
    { from: at(0), until: at(60), upperKw: -2 },
    { from: at(60), until: at(120), lowerKw: 4 },
  ];
  await call('PUT', 'tube/edits', { edits });
  const realKwh = [];
  await clock.runUntil(Date.parse(at(0)));
  for (let n = 0; n < 4; n++) {
    const beforeKwh = homes[0].plant.state.storedKwh;
    await clock.runUntil(Date.parse(at(30 * n + 30)));
    realKwh.push(homes[0].plant.state.storedKwh - beforeKwh);
  }
  const [giveKwh, takeKwh] = [-realKwh[0] - realKwh[1], realKwh[2] + realKwh[3]];
  expect(Math.min(giveKwh, takeKwh)).toBeGreaterThan(2);
  const rows = await rowsOf(service, 'homes.csv');
  expect(rows.map(({ gateway }) => gateway)).toEqual(fleet.homes.map(({ id }) => id));
  const [give, take] = [expect.closeTo(giveKwh, 1), expect.closeTo(takeKwh, 1)];
  expect(rows[0]).toMatchObject({
    ...{ from: '2026-04-13T16:00Z', until: '2026-04-13T18:00Z', kind: 'home', homes: 1 },
    ...{ availabilityPercent: 100, availableMinutes: 120, unrecordedMinutes: 0, measuredMinutes: 120 },
    ...{ requestedGiveKwh: give, deliveredGiveKwh: give, dischargedKwh: give },
    ...{ requestedTakeKwh: take, deliveredTakeKwh: take, chargedKwh: take },
  });
  expect(rows.map((row) => row.requestedGiveKwh - row.deliveredGiveKwh)).toEqual([0, 0, 0, 0]);
  const [[early], [late]] = [
    await rowsOf(service, `homes.csv?until=${at(10)}`),
    await rowsOf(service, `homes.csv?from=${at(10)}`),
  ];
  expect([early.until, late.from, early.availableMinutes]).toEqual(['2026-04-13T16:30Z', '2026-04-13T16:30Z', 30]);
  expect(early.deliveredGiveKwh + late.deliveredGiveKwh).toBeCloseTo(rows[0].deliveredGiveKwh, 6);
  expect(await rowsOf(service, 'tube.csv?toleranceKw=0.01')).toMatchObject([
    { insidePercent: 100, insideMinutes: 120 },
  ]);
});

it('keeps apart why a battery was not available, and guesses no step', async () => {
  const battery = { capacityKwh: 20, maxChargeKw: 5, maxDischargeKw: 5 };
  const scenario = {
    homes: 7,
    batteries: [...Array(6).fill(battery), { capacityKwh: 0 }],
    households: [{}, {}, {}, { schedule: [{ from: at(30), until: at(90), paused: true }] }, {}, {}, {}],
  };
  const { service, steps, pass, wiring, homes } = await liveFleet({}, undefined, scenario);
  await steps(2);
  service.gateways.setHold('sim-1', { hold: 'released', note: '' }, ACTOR);
  service.gateways.setHold('sim-2', { hold: 'excluded', note: '' }, ACTOR);
  wiring.disconnect('sim-3')();
  // A short pause costs its step, and a short loss of the connection does not.
  await homes[4].gateway().setOverrides({ paused: true });
  wiring.disconnect('sim-6')();
  await pass(120);
  await homes[4].gateway().setOverrides({ paused: false });
  wiring.connect('sim-6');
  await steps(2);
  for (const id of ['sim-1', 'sim-2']) service.gateways.setHold(id, { hold: null, note: '' }, ACTOR);
  wiring.connect('sim-3');
  await steps(2);
  service.setReleased(true, ACTOR);
  await steps();
  service.setReleased(false, ACTOR);
  await steps(2);
  const letters = await Promise.all(homes.slice(0, 4).map(({ id }) => lettersOf(service, id)));
  for (const { id } of homes.slice(4)) letters.push(await lettersOf(service, id));
  expect(letters).toEqual(['AHHHARRA', 'AeeEARRA', 'AusSARRA', 'APPAARRA', 'APAAARRA', 'AAAAARRA', 'NNNNNNRN']);
  const rows = await rowsOf(service, 'homes.csv');
  expect(rows.map(({ availabilityPercent }) => availabilityPercent)).toEqual([100, 100, 60, 66.67, 83.33, 100, 0]);
});

it('a battery that does not obey delivers less than was requested, and is at fault', async () => {
  const faults = [{ kind: 'writes-ignored', homes: [1], from: at(30), minutes: 120 }];
  const { service, steps } = await liveFleet({ kappa: 0 }, undefined, {
    homes: 2,
    faults,
    tube: [{ lowerKw: 3 }],
  });
  await steps(3);
  const [sound, failed] = await rowsOf(service, 'homes.csv?by=step&gateway=sim-1');
  expect(sound.deliveredTakeKwh).toBeCloseTo(sound.requestedTakeKwh, 1);
  expect(failed).toMatchObject({ faultMinutes: 30, availabilityPercent: 0 });
  expect(failed.deliveredTakeKwh).toBeLessThan(failed.requestedTakeKwh - 0.5);
});

it('a restart within a step loses nothing, and an outage is told as one', async () => {
  const live = await liveFleet({}, undefined, { tube: [{ upperKw: 50 }] });
  await live.steps(2);
  const second = await restart(live);
  await live.steps(2);
  second.coordinator.stop();
  await live.steps(2);
  const third = await restart({ ...live, service: second });
  await live.steps(2);
  expect(await lettersOf(third, 'sim-1')).toBe('AAAuA');
  expect(await rowsOf(third, 'homes.csv?gateway=sim-1')).toMatchObject([
    { availableMinutes: 120, unreportedMinutes: 30, unrecordedMinutes: 60, availabilityPercent: 100 },
  ]);
  expect((await rowsOf(third, 'tube.csv?by=step')).slice(3)).toMatchObject([
    { from: '2026-04-13T17:30Z', unmeasuredMinutes: 30, insidePercent: null },
    { from: '2026-04-13T18:00Z', unplannedMinutes: 30 },
    { from: '2026-04-13T18:30Z', unplannedMinutes: 30 },
    { from: '2026-04-13T19:00Z', insideMinutes: 30 },
  ]);
});

it('a home that has left the list stays silent until it is forgotten, and keeps its past; a head meter has no row', async () => {
  const feeders = [{ name: 'north', homes: [2], meter: true }];
  const { service, steps, wiring } = await liveFleet({}, undefined, { feeders });
  await steps(2);
  wiring.disconnect('sim-1')();
  await steps();
  // As after two days of silence.
  service.coordinator.pool.forget('sim-1');
  await steps(2);
  service.gateways.forget('sim-1', ACTOR);
  await steps(3);
  expect(await lettersOf(service, 'sim-1')).toBe('Ausss');
  const rows = await rowsOf(service, 'homes.csv');
  expect(rows.map(({ gateway }) => gateway)).toEqual(['sim-1', 'sim-2', 'sim-3', 'sim-4']);
  expect(rows[0]).toMatchObject({ availabilityPercent: 25, unrecordedMinutes: 60 });
});

it("an aggregator has one row, with its shard's totals", async () => {
  const { service, steps, wiring, call } = await liveFleet({ aggregators: ['sim-1'] }, undefined, {
    tube: [{ lowerKw: 3 }],
  });
  const [listener] = wiring.coordinators;
  const { receive } = listener;
  const asShard = (offer) => ({
    ...{ ...offer, homes: 10, idleKw: offer.forecastKw },
    measured: offer.measured && { ...offer.measured, homes: 8 },
  });
  listener.receive = (id, message) =>
    receive(id, id === 'sim-1' && message.type === 'offer' ? asShard(message) : message);
  await steps(3);
  const [row] = await rowsOf(service, `homes.csv?from=${at(30)}`);
  const { measuredKw } = (await call('GET', 'gateways/sim-1')).body.powers.at(-1);
  expect(measuredKw).toBeGreaterThan(0.5);
  const total = expect.closeTo(8 * 0.5 * measuredKw, 1);
  expect(row).toMatchObject({ kind: 'aggregator', homes: 8, requestedTakeKwh: total, deliveredTakeKwh: total });
});

/** Steps of ten homes under a bound of 1 kW, in which one home's battery was asked for 2 kW. */
function putSteps({ store }, from, count, minutes, changes = {}) {
  for (let n = 0; n < count; n++) {
    const timeMs = Date.parse(from) + n * minutes * 60_000;
    const figures = { homes: 10, measuredHomes: 10, plannedKw: 1, measuredKw: 1, lowerKw: 0, upperKw: 1 };
    store.putStep({ ...emptyRow(timeMs, minutes), ...figures, ...changes });
    const record = { id: '=a', standing: 'available', shardHomes: 0, plannedKw: -1.5, movedKw: -0.5, measuredKw: -3 };
    store.homeSteps.put({ timeMs, minutes, isSettled: true, records: [record] });
  }
}

it('divides by local days and months, over a change of the clock and of the step length', async () => {
  const { service } = await liveFleet({ timezone: 'Europe/Berlin' });
  putSteps(service, '2025-10-25T22:00Z', 26, 60);
  // The last of those is cut short after a quarter of an hour.
  putSteps(service, '2025-10-26T23:15Z', 95, 15);
  putSteps(service, '2025-11-01T11:00Z', 2, 30);
  const span = 'from=2025-10-01T00:00+02:00&until=2025-12-01T00:00+01:00';
  expect(await rowsOf(service, `homes.csv?by=day&${span}`)).toMatchObject([
    { from: '2025-10-26T00:00+02:00', until: '2025-10-27T00:00+01:00', availableMinutes: 1500, unrecordedMinutes: 0 },
    { gateway: "'=a", availableMinutes: 1440, requestedGiveKwh: 48, deliveredGiveKwh: 48, dischargedKwh: 72 },
    { from: '2025-11-01T00:00+01:00', availableMinutes: 60, unrecordedMinutes: 1380 },
  ]);
  expect(await rowsOf(service, `tube.csv?by=month&${span}`)).toMatchObject([
    { until: '2025-11-01T00:00+01:00', insideMinutes: 2940, unplannedMinutes: 31 * 1440 + 60 - 2940 },
    { until: '2025-12-01T00:00+01:00', insideMinutes: 60, unplannedMinutes: 30 * 1440 - 60 },
  ]);
  const [first] = await rowsOf(service, 'homes.csv?by=day&timezone=+05:30');
  expect(first).toMatchObject({
    from: '2025-10-26T03:30+05:30',
    until: '2025-10-27T00:30+05:30',
    availableMinutes: 1260,
  });
});

it('judges a step by its bounds and the tolerance, and only if nine in ten homes measured it', async () => {
  const { service } = await liveFleet();
  const steps = [
    { measuredKw: 1.04, measuredHomes: 9 },
    { measuredKw: -0.5 },
    { measuredKw: 9, measuredHomes: 8 },
    { lowerKw: null, upperKw: null },
    { plannedKw: null },
    { measuredKw: 1.0005 },
  ];
  for (const [n, changes] of steps.entries()) putSteps(service, at(30 * n - 180), 1, 30, changes);
  const others = { belowMinutes: 30, unmeasuredMinutes: 30, unboundedMinutes: 30, belowKwh: 2.5 };
  await service.parts.clock.runUntil(Date.parse(at(0)));
  expect(await rowsOf(service, 'tube.csv')).toMatchObject([
    { ...others, unplannedMinutes: 30, insideMinutes: 30, aboveMinutes: 30, aboveKwh: 0.2, insidePercent: 33.33 },
  ]);
  expect(await rowsOf(service, 'tube.csv?toleranceKw=0.05')).toMatchObject([
    { ...others, insideMinutes: 60, aboveKwh: 0 },
  ]);
});

it('refuses what it cannot export, and says why', async () => {
  const { service } = await liveFleet();
  expect(await rowsOf(service, 'homes.csv')).toEqual([]);
  putSteps(service, '2026-01-01T00:00Z', 2600, 30);
  service.store.save();
  const crowdTo = (count) => {
    const records = Array.from({ length: count }, (_, n) => ({ id: `${n}`, standing: 'silent', plannedKw: null }));
    service.store.homeSteps.put({ timeMs: 0, minutes: 30, isSettled: true, records });
  };
  for (const [gateways, path, status, cause] of [
    [0, `homes.csv?from=${at(-60)}&until=${at(-90)}`, 400, 'until: must be after from'],
    [0, `tube.csv?from=${at(60)}`, 400, 'before the running step'],
    [0, 'tube.csv?from=2026-01-01', 400, 'with its UTC offset'],
    [0, 'tube.csv?timezone=Mars', 400, 'timezone: must be a name'],
    [0, 'homes.csv?by=week', 400, 'by: '],
    [0, 'homes.csv?gateway=nobody', 404, 'no recorded step has a gateway "nobody"'],
    [2000, 'homes.csv?by=step', 400, 'over 5 million rows'],
    [100_000, 'homes.csv', 400, 'export it in parts'],
  ]) {
    crowdTo(gateways);
    const answer = await get(service, path);
    expect([answer.statusCode, answer.json().error]).toEqual([status, expect.stringContaining(cause)]);
  }
});

it('runs four exports at once, and frees the place of one whose caller has left', async () => {
  const { service, site, call } = await liveFleet();
  const { homeSteps } = service.store;
  const records = Array.from({ length: 2000 }, (_, n) => ({ id: `${n}`, standing: 'silent', plannedKw: null }));
  homeSteps.put({ timeMs: 0, minutes: 30, isSettled: true, records });
  const [packed] = homeSteps.table.between(0, 1);
  for (let n = 1; n < 2000; n++) homeSteps.table.put({ ...packed, timeMs: n * 1.8e6 });
  const unread = await Promise.all([1, 2, 3, 4].map(() => fetch(`${site.url}api/v1/settlement/homes.csv?by=step`)));
  expect(await call('GET', 'settlement/tube.csv')).toMatchObject({ status: 429 });
  for (const { body } of unread) await body.cancel();
  await eventually(async () => expect(await call('GET', 'settlement/tube.csv')).toMatchObject({ status: 200 }));
});
