import { describe, expect, it } from 'vitest';
import { HistoryFile } from '../../device/forecast/history-file.ts';
import { ModbusRefusal } from '../../device/inverter/modbus/register-bus.ts';
import { seededRandom } from '../../shared/random.ts';
import { TimeSteps } from '../../shared/time/steps.ts';
import { AT, gatewayRig, showing } from '../support/gateway.ts';
import { BATTERY, MINUTE, NOON, TIME_STEPS } from '../support/home.ts';

const started = (options) => gatewayRig(options).boot();

/** Each row is the minute, then the state and the forced power to find then. */
async function expectCourse(rig, rows) {
  const found = [];
  for (const [minute] of rows) {
    await rig.to(minute);
    found.push([minute, rig.gateway.status.state, rig.forcedKw()]);
  }
  expect(found).toEqual(rows);
}

const settingsOf = (rig) => [AT.mode, AT.out, AT.in, AT.revert, AT.gridCharging].map(rig.register);
const fail = () => {
  throw new Error('no answer');
};

it('follows a plan from the boundary, coasts for two hours, hands back, and rejoins unaided', async () => {
  const rig = await started();
  const before = settingsOf(rig);
  rig.commit([2, -1, 0, 1, 1, 1]);
  await expectCourse(rig, [
    [-0.01, 'waiting', null],
    [0, 'following', 2],
    [29.9, 'following', 2],
    [30, 'coasting', -1],
    [60, 'coasting', 0],
    [119.9, 'coasting', 1],
    [120, 'waiting', null],
  ]);
  expect(settingsOf(rig)).toEqual(before);
  await rig.to(149);
  rig.commit([-2]);
  await expectCourse(rig, [[150, 'following', -2]]);
});

it("measures the home's own consumption, whatever the battery does", async () => {
  const battery = { ...BATTERY, chargeEfficiency: 0.9, dischargeEfficiency: 0.8 };
  const rig = await started({ home: { netKw: 0.7, ...battery }, battery });
  rig.commit([2, -2]);
  await rig.to(60);
  const step = TIME_STEPS.stepAt(NOON);
  expect([rig.history.netKw(step), rig.history.netKw(step + 1)]).toEqual([
    expect.closeTo(0.7, 3),
    expect.closeTo(0.7, 3),
  ]);
  expect(rig.plant.state.meterKwh).toBeCloseTo(0.7, 2);
});

describe('the guard', () => {
  it('keeps to the ratings of the inverter, whatever the config and the coordinator say', async () => {
    const rig = await started({ home: { maxChargeKw: 2, maxDischargeKw: 3 } });
    rig.commit([1e5, -1e5]);
    await expectCourse(rig, [
      [0, 'following', 2],
      [30, 'coasting', -3],
    ]);
  });

  it.each([
    ['the reserve', { reservePercent: 40 }, {}, -2, 4],
    ["the inverter's own reserve", {}, { reserveKwh: 4 }, -2, 4],
    ['the ceiling', { ceilingPercent: 60 }, {}, 2, 6],
  ])(
    'stops at %s, even if the battery is smaller than planned and the gateway dies there',
    async (_, household, home, kw, limitKwh) => {
      for (const deathMinute of [12, 13.5, 14.2, 29]) {
        // The real battery is half the size, so the plan overshoots.
        const halved = { capacityKwh: 5, initialKwh: 2.5, netKw: 0, reserveKwh: (home.reserveKwh ?? 0) / 2 };
        const rig = await started({ household, home: halved });
        rig.commit([kw]);
        await rig.to(deathMinute);
        rig.crash();
        await rig.to(31);
        // What one lease moves is misjudged by the same half.
        expect(Math.sign(kw) * (2 * rig.plant.state.storedKwh - limitKwh)).toBeLessThan(Math.abs(kw) / 60);
        expect(Math.abs(2 * rig.plant.state.storedKwh - limitKwh)).toBeLessThan(0.2);
      }
    },
  );

  it('holds the limits at the meter by the measured load, not the forecast', async () => {
    const rig = await started({ household: { importLimitKw: 3, batteryExport: false } });
    rig.commit([2, -1]);
    rig.plant.options.household.netKw = () => 4;
    await expectCourse(rig, [[0.1, 'following', -1]]);
    rig.plant.options.household.netKw = () => 0.25;
    await expectCourse(rig, [[30.1, 'coasting', -0.25]]);
  });
});

describe('forced operation stops', () => {
  it.each([
    ['a missing charge', showing(AT.charge, 0xffff), 'no state of charge'],
    ['a charge of 600 %', showing(AT.charge, 60_000), '600 %'],
    ['a meter at megawatts', showing(AT.meterScale, 4), 'beyond maxGridKw'],
    ['a missing meter', showing(AT.meterScale, 0x8000), 'no power'],
  ])('at once on %s, and resumes when it is over', async (_, spoil, reason) => {
    const rig = await started();
    const sound = rig.onRead;
    rig.commit([2]);
    await rig.to(1);
    rig.onRead = spoil;
    await expectCourse(rig, [
      [1.1, 'fault', null],
      [5, 'fault', null],
    ]);
    expect(rig.gateway.status.reason).toContain(reason);
    rig.onRead = sound;
    await expectCourse(rig, [[5.2, 'following', 2]]);
  });

  it('when the charge jumps, or stands still while power flows', async () => {
    const rig = await started();
    rig.commit([4, 4]);
    await rig.to(1);
    rig.onRead = showing(AT.charge, 1000);
    await expectCourse(rig, [[1.05, 'fault', null]]);
    rig.onRead = showing(AT.charge, 5100);
    await expectCourse(rig, [
      [1.5, 'following', 4],
      [15, 'following', 4],
      [17, 'fault', null],
    ]);
    expect(rig.gateway.status.reason).toContain('stands still');
  });

  it('by the revert timer when the inverter cannot be reached', async () => {
    const rig = await started();
    rig.commit([2]);
    await rig.to(1);
    [rig.onRead, rig.onWrite] = [fail, fail];
    await expectCourse(rig, [
      [1.2, 'following', 2],
      [1.5, 'fault', 2],
      [2, 'fault', null],
    ]);
  });
});

describe('reading back', () => {
  it('refused writes show as "not controllable", measuring goes on, and the retries back off', async () => {
    const rig = await started();
    rig.onWrite = () => {
      throw new ModbusRefusal(0x80);
    };
    rig.commit([2, 2, 2, 2]);
    await rig.to(89);
    expect(rig.gateway.status).toMatchObject({ state: 'fault', reason: expect.stringContaining('not controllable') });
    expect(rig.writes.length).toBeLessThan(25);
    expect(rig.commit([1])).toMatchObject({ sizeKw: 0, measured: { netKw: expect.closeTo(1, 3) } });
  });

  it('a revert timer that does not take means no forcing', async () => {
    const rig = await started();
    rig.onWrite = (address) => address !== AT.revert;
    rig.commit([2]);
    await expectCourse(rig, [
      [0, 'fault', null],
      [10, 'fault', null],
    ]);
  });

  it('a setpoint that is stored but has no effect is given up', async () => {
    const rig = await started();
    const setWindow = rig.plant.setWindow.bind(rig.plant);
    rig.plant.setWindow = (_, ...rest) => setWindow(-Infinity, ...rest);
    rig.commit([2]);
    await rig.to(3.1);
    expect(rig.gateway.status).toMatchObject({ state: 'fault', reason: expect.stringContaining('no effect') });
    expect(rig.register(AT.mode)).toBe(0);
  });

  it('another controller is reported, and not fought', async () => {
    const rig = await started();
    rig.onWrite = () => rig.clock.after(2000, () => rig.device.write(1, AT.mode, [0]));
    rig.commit([2, 2, 2, 2]);
    await rig.to(100);
    expect(rig.gateway.status.state).toBe('conflict');
    // Left alone it would write 900 times.
    expect(rig.writes.length).toBeLessThan(250);
  });

  it('a release that is acknowledged but ignored is reported and tried again', async () => {
    const rig = await started();
    rig.commit([2]);
    await rig.to(29.9);
    rig.onWrite = () => false;
    await expectCourse(rig, [[30.1, 'fault', 2]]);
    expect(rig.gateway.status.reason).toContain('cannot hand the battery back');
    rig.onWrite = () => true;
    await expectCourse(rig, [[30.3, 'waiting', null]]);
  });
});

describe("the owner's settings", () => {
  const OWN = [1, 10_000, 5000, 3600, 0];
  async function withOwnSettings() {
    const rig = gatewayRig();
    for (const [address, word] of [
      [AT.in, 5000],
      [AT.revert, 3600],
      [AT.gridCharging, 0],
      [AT.mode, 1],
    ])
      rig.device.write(1, address, [word]);
    await rig.boot();
    return rig;
  }

  it('are on disk before the first write, and come back on exit', async () => {
    const rig = await withOwnSettings();
    const savedAtEachWrite = [];
    rig.onWrite = () => savedAtEachWrite.push(rig.storage.files.has('owner-settings'));
    rig.commit([3]);
    await expectCourse(rig, [[1, 'following', 3]]);
    expect(await rig.gateway.stop()).toBe(true);
    expect(new Set(savedAtEachWrite)).toEqual(new Set([true]));
    expect([settingsOf(rig), rig.storage.files.has('owner-settings')]).toEqual([OWN, false]);
  });

  it('come back at the start after a crash, even from a damaged file', async () => {
    const rig = await withOwnSettings();
    rig.commit([3]);
    await rig.to(1);
    rig.storage.files.set('owner-settings', rig.storage.read('owner-settings').replace('3600', '3601'));
    await rig.boot();
    expect(settingsOf(rig)).toEqual(OWN);
    expect(rig.log.lines).toContainEqual(expect.objectContaining({ level: 'error', copy: 'owner-settings.damaged' }));
  });

  it('are never touched if they cannot be saved', async () => {
    const rig = await withOwnSettings();
    rig.storage.replace = fail;
    rig.commit([3]);
    await rig.to(5);
    expect([rig.writes, rig.gateway.status.reason]).toEqual([[], expect.stringContaining('cannot be saved')]);
  });

  it("a hold lasts for hours although the owner's timer is one hour", async () => {
    const rig = await withOwnSettings();
    for (let minute = 29; minute < 180; minute += 30) {
      rig.commit([0]);
      await rig.to(minute);
    }
    expect(rig.plant.state.storedKwh).toBeCloseTo(5 - 1 / 60, 6);
  });

  it.each([1, 2, 3])('flash is spared through a day in which a fifth of all reads fail, seed %d', async (seed) => {
    const rig = await withOwnSettings();
    const random = seededRandom(seed);
    rig.onRead = (_, words) => (random() < 0.2 ? fail() : words);
    let forcedSteps = 0;
    for (let step = 0; step < 48; step++) {
      rig.commit([0.1, 0.1, 0.1, 0.1]);
      await rig.to(30 * step + 29);
      if (rig.forcedKw() !== null) forcedSteps++;
    }
    expect(forcedSteps).toBeGreaterThan(24);
    // Half of the default budget for a day.
    expect(rig.writes.filter(({ address }) => address === AT.gridCharging).length).toBeLessThanOrEqual(12);
  });

  const forceByHand = (rig) => {
    for (const [address, word] of [
      [AT.revert, 0],
      [AT.out, 0xffff - 1999],
      [AT.in, 2000],
      [AT.mode, 3],
    ])
      rig.device.write(1, address, [word]);
  };

  it("the owner's own forced charge is reported and left alone, until a person says otherwise", async () => {
    const rig = gatewayRig();
    forceByHand(rig);
    await rig.boot();
    expect(rig.commit([-2]).sizeKw).toBe(0);
    await expectCourse(rig, [[5, 'conflict', 1]]);
    expect(rig.writes).toEqual([]);
    await rig.gateway.free();
    await expectCourse(rig, [[6, 'paused', null]]);
  });

  it.each([
    ['in a dry run', { dryRun: true }, () => {}],
    ['if their file is lost', {}, (rig) => rig.storage.replace('owner-settings', '')],
    ['if the charge cannot be read', {}, (rig) => Object.assign(rig, { onRead: showing(AT.charge, 0xffff) })],
    ['if the serial number reads blank', {}, (rig) => Object.assign(rig, { onRead: showing(40_052, 0) })],
  ])('what a crash left forced is freed %s', async (name, overrides, spoil) => {
    const before = await withOwnSettings();
    before.commit([3]);
    await before.to(1);
    const rig = gatewayRig(overrides);
    rig.storage = before.storage;
    forceByHand(rig);
    spoil(rig);
    await rig.boot();
    expect([rig.forcedKw(), rig.storage.files.has('owner-settings')]).toEqual([null, false]);
    if (!name.includes('lost')) expect(settingsOf(rig)).toEqual(OWN);
  });
});

it('lost wishes count as a pause', async () => {
  const rig = gatewayRig();
  rig.storage.replace('wishes', '');
  await rig.boot();
  await rig.boot();
  expect(rig.gateway.status.state).toBe('paused');
});

it("a resting battery's standby reading is no fault, and a noisy meter causes no new setpoints", async () => {
  const rig = await started({
    household: { batteryExport: false },
    tickSeconds: 20,
    battery: { ...BATTERY, capacityKwh: 0.5 },
  });
  const state = Object.getOwnPropertyDescriptor(Object.getPrototypeOf(rig.plant), 'state').get.bind(rig.plant);
  const random = seededRandom(2);
  const shown = () => ({ ...state(), storedKwh: 5, cellKw: -0.05, gridKw: 0.06 * random() });
  Object.defineProperty(rig.plant, 'state', { get: shown });
  rig.commit([-1, -1, -1, -1]);
  await rig.to(119);
  expect(rig.gateway.status.state).toBe('coasting');
  expect(new Set(rig.writes.filter(({ address }) => address === AT.in).map(({ words }) => words[0])).size).toBeLessThan(
    5,
  );
});

it('a dry run plans and logs, never writes, and tells the fleet to expect self-consumption', async () => {
  const rig = await started({ dryRun: true });
  expect(rig.commit([2, 2])).toMatchObject({ sizeKw: 0, planKw: [0, 0] });
  await expectCourse(rig, [[1, 'dry-run', null]]);
  await rig.gateway.stop();
  expect([rig.writes, rig.sent.filter(({ type }) => type === 'reply')]).toEqual([[], []]);
});

it('a pause frees the battery at once and outlasts a restart, and a wished reserve holds', async () => {
  const rig = await started();
  rig.commit([-2]);
  await rig.to(1);
  await rig.gateway.setOverrides({ reservePercent: 80 });
  expect(rig.forcedKw()).toBe(0);
  await rig.gateway.setOverrides({ paused: true });
  expect(rig.forcedKw()).toBeNull();
  await rig.boot();
  expect([rig.gateway.status.state, rig.commit([2]).sizeKw]).toEqual(['paused', 0]);
});

describe('time', () => {
  it.each([-NOON + MINUTE, -3_600_000, -40_000, 40_000, 9e11])(
    "with its clock off by %d ms it goes by the coordinator's",
    async (skewMs) => {
      const rig = gatewayRig();
      rig.skewMs = skewMs;
      await rig.boot();
      rig.commit([2, -1]);
      await expectCourse(rig, [
        [-0.01, 'waiting', null],
        [0, 'following', 2],
        [29.99, 'following', 2],
        [30, 'coasting', -1],
      ]);
      expect(rig.history.netKw(TIME_STEPS.stepAt(NOON))).toBeCloseTo(1, 3);
    },
  );

  it('jumps of the clock neither repeat a step nor skip one', async () => {
    const rig = await started();
    rig.commit([2, -1, 1]);
    await rig.to(31);
    rig.skewMs = -20 * MINUTE;
    await expectCourse(rig, [[32, 'coasting', -1]]);
    rig.skewMs = 45 * MINUTE;
    await expectCourse(rig, [
      [59.9, 'coasting', -1],
      [60, 'coasting', 1],
    ]);
  });

  it('before it has heard a coordinator, nothing measured in 1970 is kept', async () => {
    const rig = gatewayRig();
    rig.skewMs = -NOON + MINUTE;
    await rig.boot();
    await rig.to(120);
    expect(rig.storage.read('history').trim().split('\n')).toHaveLength(1);
  });

  it.each([
    ['2024-04-06T13:00Z', 100],
    ['2024-10-05T14:00Z', 92],
  ])('the local day in Melbourne from %s has %d quarter hours, each applied once', async (midnight, slots) => {
    const rig = await started({
      timeSteps: new TimeSteps(15),
      zone: 'Australia/Melbourne',
      startMs: Date.parse(midnight),
      tickSeconds: 15,
      household: { schedule: [{ from: '00:00', until: '00:15', paused: true }] },
    });
    const states = [];
    for (let slot = 0; slot <= slots; slot++) {
      rig.commit([slot % 2 ? 1 : -1]);
      await rig.to(15 * slot + 14);
      states.push(rig.forcedKw());
    }
    expect(states).toEqual(states.map((_, slot) => (slot % slots === 0 ? null : slot % 2 ? 1 : -1)));
  });
});

describe('messages', () => {
  it('an opening that is stale, repeated or for the wrong step gets no offer', async () => {
    const rig = await started();
    rig.commit([2], { plan: 5 });
    const sent = rig.sent.length;
    rig.commit([-2], { plan: 4 });
    rig.commit([-2], { plan: 6, step: TIME_STEPS.stepAt(NOON) + 7 });
    expect(rig.sent.slice(sent).filter(({ type }) => type !== 'status')).toEqual([]);
    await expectCourse(rig, [[0, 'following', 2]]);
  });

  it('a flood is dropped, but for a release, and the next minute is heard again', async () => {
    const rig = await started();
    rig.commit([2, 2]);
    await rig.to(1);
    for (let count = 0; count < 5000; count++) rig.tell({ type: 'commit', plan: 99, step: 0, round: 0, blend: 0 });
    expect(rig.commit([1])).toBeUndefined();
    rig.tell({ type: 'release', plan: 2 });
    await expectCourse(rig, [[2.1, 'released', null]]);
    expect(rig.commit([1])).toBeDefined();
  });

  it('another length of step is declined with the reason', async () => {
    const rig = await started();
    expect(rig.commit([2], { stepMinutes: 15 })).toBeUndefined();
    expect(rig.sent.at(-1)).toMatchObject({ type: 'status', reason: expect.stringContaining('stepMinutes') });
  });

  it('a release that was overtaken by a later plan is dropped', async () => {
    const rig = await started();
    rig.commit([2], { plan: 3 });
    rig.tell({ type: 'release', plan: 3 });
    await expectCourse(rig, [[1, 'following', 2]]);
    rig.tell({ type: 'release', plan: 4 });
    await expectCourse(rig, [[1, 'released', null]]);
  });
});

it('writes well under a megabyte a day, at the shortest step and when its history is rewritten', async () => {
  const timeSteps = new TimeSteps(5);
  const rig = gatewayRig({ timeSteps, tickSeconds: 60, leaseSeconds: 180 });
  await rig.boot();
  const file = new HistoryFile(rig.storage, timeSteps, rig.log);
  for (let back = 70 * 288 - 100; back > 0; back--) file.add(timeSteps.stepAt(NOON) - back, -1.2345);
  await rig.boot();
  let bytes = 0;
  for (const method of ['append', 'replace']) {
    const write = rig.storage[method].bind(rig.storage);
    rig.storage[method] = (name, text) => {
      bytes += text.length;
      write(name, text);
    };
  }
  await rig.to(24 * 60);
  expect(bytes).toBeGreaterThan(100_000);
  expect(bytes).toBeLessThan(500_000);
});
