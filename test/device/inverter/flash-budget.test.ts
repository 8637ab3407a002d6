import { expect, it } from 'vitest';
import { ModbusRefusal } from '../../../device/inverter/modbus/register-bus.ts';
import { bench, LEASE, near } from './bench.ts';

const TIMER = 40_235;
const timerWrites = (rig) => rig.writes.filter(({ address }) => address === TIMER).length;

/** Starts, takes the battery, and gives it back, as a gateway in a restart loop would. */
async function cycle(rig) {
  const inverter = rig.connect();
  const owner = await inverter.readSettings();
  const outcome = await inverter.command(2, LEASE).then(
    () => undefined,
    ({ message }) => message,
  );
  await inverter.restore(owner);
  rig.wait(10);
  return outcome;
}

it('outlasts a restart loop, refuses before the first write, and opens again after a day', async () => {
  const rig = bench('sunspec', { config: { flashWritesPerDay: 5 } });
  for (let start = 0; start < 3; start++) expect(await cycle(rig)).toBeUndefined();
  // The last restore went past the budget.
  expect([timerWrites(rig), rig.device.read(1, TIMER, 1)]).toEqual([6, [0]]);
  rig.writes.length = 0;
  for (let start = 0; start < 3; start++) expect(await cycle(rig)).toContain('inverter.flashWritesPerDay');
  expect(rig.writes).toEqual([]);
  rig.wait(86_400);
  expect(await cycle(rig)).toBeUndefined();
});

it('is neither freed nor locked for long by a clock that is set back', async () => {
  const rig = bench('sunspec', { config: { flashWritesPerDay: 2 } });
  await cycle(rig);
  rig.wait(-1e9);
  await expect(rig.inverter.command(2, LEASE)).rejects.toThrow('flash');
  rig.wait(86_400);
  await rig.inverter.command(2, LEASE);
  expect(timerWrites(rig)).toBe(3);
});

it('is not spent by writes that are refused', async () => {
  const rig = bench('huawei', { config: { flashWritesPerDay: 2 } });
  rig.intercept = ({ words }) => {
    if (words) throw new ModbusRefusal(0x80);
  };
  for (let attempt = 0; attempt < 5; attempt++)
    await expect(rig.inverter.command(2, LEASE)).rejects.toThrow('no permission');
});

it('on a full disk stops a command that needs flash, but not the way back', async () => {
  const rig = bench('sunspec');
  const owner = await rig.inverter.readSettings();
  await rig.inverter.command(2, LEASE);
  rig.storage.replace = () => {
    throw Object.assign(new Error(), { code: 'ENOSPC' });
  };
  await rig.inverter.command(1, LEASE);
  await rig.inverter.restore(owner);
  expect(rig.device.read(1, TIMER, 1)).toEqual([0]);
  await expect(rig.inverter.command(2, LEASE)).rejects.toThrow('the disk is full');
});

it('starts afresh from a damaged file', async () => {
  const rig = bench('sunspec');
  rig.storage.replace('flash-writes', '{"version":1,"writesAtMs":');
  expect(await cycle(rig)).toBeUndefined();
});

it("frees the battery every time, but spares a flash that will not keep the owner's value", async () => {
  const rig = bench('sunspec', { config: { flashWritesPerDay: 2 } });
  const owner = await rig.inverter.readSettings();
  await rig.inverter.command(2, LEASE);
  let ignored = 0;
  rig.intercept = ({ address, words }) => (words && address === TIMER ? ++ignored : undefined);
  for (let attempt = 0; attempt < 30; attempt++) {
    rig.device.write(1, 40_232, [0, 0]);
    rig.device.write(1, 40_225, [3]);
    await expect(rig.inverter.restore(owner)).rejects.toThrow('InOutWRte_RvrtTms');
    expect(rig.cellKw()).toEqual(near(rig.ownKw()));
  }
  expect(ignored).toBe(11);
  rig.intercept = () => undefined;
  rig.wait(3600);
  await rig.inverter.restore(owner);
});

it('is not locked for the day by 20 minutes of ignored writes', async () => {
  const rig = bench('sunspec');
  let ignored = 0;
  rig.intercept = ({ words }) => (words ? ++ignored : undefined);
  for (let tick = 0; tick < 120; tick++) expect(await cycle(rig)).toContain('InOutWRte_RvrtTms');
  expect(ignored).toBeLessThan(16);
  rig.intercept = () => undefined;
  rig.wait(300);
  expect(await cycle(rig)).toBeUndefined();
});
