import { once } from 'node:events';
import { connect } from 'node:net';
import { describe, expect, it } from 'vitest';
import { ModbusTcpBus } from '../../../device/inverter/modbus/tcp.ts';
import { TimeSteps } from '../../../shared/time/steps.ts';
import { scheduledFaults } from '../../../sim/home/inverter-faults.ts';
import { crcOf } from '../../../sim/inverter/modbus-responder.ts';
import { replayedHome } from '../../../sim/scenario/replayed-home.ts';
import { bench, COMMANDED, LEASE, near } from '../../device/inverter/bench.ts';
import { closing, ECHO, serve } from '../../device/inverter/wire.ts';
import { complaintOf, fileOf } from '../../support/files.ts';
import { eventually } from '../../support/processes.ts';

describe('a plant', () => {
  it('waits for its delay, then ramps, however often it is looked at', () => {
    const response = { delaySeconds: 2, rampKwPerSecond: 0.5 };
    const [watched, alone] = [1, 2].map(() => bench('sunspec', { loadKw: 1, plant: { response } }));
    for (const rig of [watched, alone]) rig.plant.setWindow(2, 2, 0);
    const seenKw = Array.from({ length: 32 }, () => {
      watched.wait(0.25);
      return watched.cellKw();
    });
    expect(seenKw.filter((_, n) => n % 4 === 3)).toEqual(
      [0, 0, 0.5, 1, 1.5, 2, 2, 2].map((kw) => expect.closeTo(kw, 9)),
    );
    alone.wait(8);
    expect(alone.plant.state.storedKwh).toBeCloseTo(watched.plant.state.storedKwh, 12);
    expect((alone.plant.state.storedKwh - 6) * 3600).toBeCloseTo(8, 0);
  });

  it('with a delay alone, jumps', () => {
    const rig = bench('sunspec', { loadKw: 1, plant: { response: { delaySeconds: 3, rampKwPerSecond: Infinity } } });
    rig.plant.setWindow(2, 2, 0);
    expect([2.9, 0.2].map((seconds) => rig.wait(seconds) ?? rig.cellKw())).toEqual([0, 2]);
  });

  it('has noise in what it measures, and not in what it does', () => {
    const rig = bench('sunspec', { loadKw: 1, plant: { noiseKw: 0.1 } });
    const errorsKw = Array.from({ length: 200 }, () => rig.wait(1) ?? rig.plant.measured.gridKw);
    expect([Math.min(...errorsKw), Math.max(...errorsKw)]).toEqual([expect.closeTo(-0.1, 2), expect.closeTo(0.1, 2)]);
    expect(rig.plant.state).toMatchObject({ storedKwh: 6, meterKwh: 0 });
  });

  it('keeps an aim at its meter or its terminals until the revert timer ends', () => {
    const rig = bench('sunspec', { loadKw: 3, pvKw: 2 });
    rig.plant.setAim({ at: 'meter', kw: 2 }, 10);
    expect(rig.plant.measured).toMatchObject({ gridKw: 2, cellKw: 0.9 });
    rig.plant.setAim({ at: 'terminals', kw: 4 }, 10);
    expect(rig.plant.measured).toMatchObject({ outputKw: 4, cellKw: -2.5, gridKw: -1 });
    rig.wait(10);
    expect(rig.plant.measured.gridKw).toBe(0);
  });

  it('has a fault only in its spell', () => {
    let uptimeMs = 0;
    const rig = bench('sunspec', { plant: { faults: scheduledFaults(['stuck-soc@10-1000'], () => uptimeMs) } });
    rig.plant.setWindow(3.6, 3.6, 0);
    const charges = [0, 100, 100, 1000].map((seconds) => {
      rig.wait(seconds);
      uptimeMs += 1000 * seconds;
      return rig.plant.measured.socPercent;
    });
    expect(charges).toEqual([60, 61, 61, 72].map((percent) => expect.closeTo(percent, 9)));
    for (const entry of ['nope', 'busy@9-3', 'busy@x'])
      expect(complaintOf(() => scheduledFaults([entry], () => 0))).toContain(entry);
  });
});

describe('the simulated makes have the traps of the real ones', () => {
  it.each([
    ['fronius', 1, 40_350, [9000]],
    ['victron', 100, 2901, [900]],
    ['sungrow', 1, 13_058, [900]],
    ['huawei', 1, 47_082, [900]],
    ['kostal', 71, 1042, [0, 0x42b4]],
    ['solaredge', 1, 0xe008, [0, 0x42b4]],
  ])('a %s charges from the grid if it is held by raising its reserve', (name, unit, address, words) => {
    const rig = bench(name);
    rig.device.write(unit, address, words);
    expect(rig.cellKw()).toBe(0.5);
  });

  it('a Kostal goes on charging while another register is refreshed', () => {
    const rig = bench('kostal');
    rig.device.write(71, 1034, [0, 0xc4fa]);
    for (let tick = 0; tick < 10; tick++) rig.wait(30) ?? rig.device.write(71, 1040, [0, 0]);
    expect(rig.cellKw()).toBe(2);
  });

  it.each(COMMANDED)('a %s refuses another unit, and registers that it lacks', (name) => {
    const { device } = bench(name);
    expect(() => device.read(9, 0, 2)).toThrow('exception 11');
    const unit = device.unit ?? 1;
    expect(() => device.read(unit, 65_000, 2)).toThrow('exception 2');
    expect(() => device.write(unit, 40_004, [1], true)).toThrow('exception 2');
  });
});

describe('the server', () => {
  const exchange = async ({ port }, hex) => {
    const socket = connect(port, '127.0.0.1');
    closing({ close: () => socket.destroy() });
    socket.write(Buffer.from(hex.replaceAll(' ', ''), 'hex'));
    const [reply] = await Promise.race([once(socket, 'data'), once(socket, 'end')]);
    return reply?.toString('hex');
  };

  it.each([
    ['a read', '0007 0000 0006 01 03 0010 0001', '0007000000050103020010'],
    ['another function', '0007 0000 0006 01 01 0010 0001', '000700000003018101'],
    ['too many registers', '0007 0000 0006 01 03 0010 007e', '000700000003018303'],
    ['a write that is short of data', '0007 0000 0009 01 10 0010 0002 04 0001', '000700000003019003'],
    ['another protocol, by hanging up', '4745 5420 2f20 4854 5450', undefined],
  ])('answers %s', async (_, request, reply) => expect(await exchange(await serve(ECHO), request)).toBe(reply));

  it('finds an RTU frame behind noise', async () => {
    expect(crcOf(Buffer.from('01030000000a', 'hex'))).toBe(0xcdc5);
    expect(await exchange(await serve(ECHO, { framing: 'rtu' }), 'ff10 00 0103 0000 0001 840a')).toBe('0103020000b844');
  });

  it.each([
    ['refuse-writes', 'exception 1'],
    ['ignore-writes', 'reads 0 after 60 was written'],
    ['silent', 'no answer'],
    ['lossy', 'no answer'],
    ['late-replies', 'no answer'],
    ['hang-up', 'closed'],
  ])('with the fault %s makes a command fail, and works again without it', async (fault, cause) => {
    const faults = new Set();
    const rig = bench('sunspec');
    const { host, port } = await serve(rig.device, { faults });
    rig.bus = closing(new ModbusTcpBus({ host, port, timeoutMs: cause === 'no answer' ? 300 : 20_000 }));
    const inverter = rig.connect();
    await eventually(() => inverter.read());
    faults.add(fault);
    const commands = async () => {
      for (let tick = 0; tick < 20; tick++) await inverter.command(2, LEASE);
    };
    await expect(commands()).rejects.toThrow(cause);
    faults.clear();
    await eventually(() => inverter.command(1, LEASE));
    expect(rig.cellKw()).toEqual(near(1));
  });
});

describe('a replayed home', () => {
  const timeSteps = new TimeSteps(5);
  const hourOf = (hour) => new Date(Date.UTC(2012, 6, 1, hour)).toISOString();
  const table = () =>
    fileOf(
      `time,a,b\n${Array.from({ length: 50 }, (_, hour) => `${hourOf(hour)},0,${hour === 8 ? '' : hour - 7}`).join('\n')}`,
      'net.csv',
    );
  const NOW = Date.UTC(2026, 0, 15, 6, 10);
  const netKwAfter = (home, hours) =>
    hours.map((hour) => Math.round(home.netKw(timeSteps.stepAt(NOW + hour * 3_600_000))) + 0);

  it('keeps the time of day, bridges a gap and goes round in whole days', () => {
    const home = replayedHome({ file: table(), home: 'b' }, timeSteps, NOW);
    expect(netKwAfter(home, [0, 1, 2, 3, 24, 48])).toEqual([-1, 0, 0, 2, 23, -1]);
    expect(home.pvKw(timeSteps.stepAt(NOW))).toBeCloseTo(1);
  });

  it('begins where it is told to', () => {
    expect(
      netKwAfter(replayedHome({ file: table(), home: 'b', fromMs: Date.parse(hourOf(20)) }, timeSteps, NOW), [0, 1]),
    ).toEqual([13, 14]);
  });

  it('names what is not in the table', () => {
    expect(complaintOf(() => replayedHome({ file: table(), home: 'c' }, timeSteps, NOW))).toBe(
      '--home: net.csv has no column "c"; its first is "a"',
    );
    expect(complaintOf(() => replayedHome({ file: table(), fromMs: NOW }, timeSteps, NOW))).toContain(
      'runs from 2012-07-01T00:00Z',
    );
  });
});
