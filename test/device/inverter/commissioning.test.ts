import { expect, it } from 'vitest';
import { Trial } from '../../../device/inverter/commissioning/trial.ts';
import { bench, COMMANDED, NO_WATCHDOG } from './bench.ts';

const LIFELIKE = { response: { delaySeconds: 2, rampKwPerSecond: 0.5 }, noiseKw: 0.04 };
const NAMES = ['hold', 'charge', 'discharge', 'battery sign', 'meter sign', 'response time', 'revert timer', 'release'];

async function trial(rig, eachPoll = () => {}) {
  const checks = {};
  rig.wait(60);
  await new Trial(rig.inverter, {
    ...{
      nameplate: await rig.inverter.identify(),
      battery: rig.battery,
      powerKw: 1,
      leaseSeconds: 20,
      reservePercent: 10,
    },
    uptimeMs: () => rig.nowMs,
    sleep: async (ms) => {
      rig.wait(ms / 1000);
      eachPoll();
    },
    report: ({ name, result, detail }) => {
      checks[name] = `${result}: ${detail}`;
    },
  }).run();
  return checks;
}

const resultsOf = (checks) =>
  Object.fromEntries(Object.entries(checks).map(([name, text]) => [name, text.split(':')[0]]));
const faulty = (name, ...faults) => bench(name, { plant: { ...LIFELIKE, faults: new Set(faults) } });

it.each(COMMANDED)('passes a sound %s that is slow and noisy, at low power', async (name) => {
  const rig = bench(name, { plant: LIFELIKE });
  let mostKw = 0;
  const checks = await trial(rig, () => {
    mostKw = Math.max(mostKw, Math.abs(rig.cellKw()));
  });
  const timer = NO_WATCHDOG.includes(name) ? 'warning' : 'passed';
  expect(resultsOf(checks), JSON.stringify(checks)).toEqual({
    ...Object.fromEntries(NAMES.map((check) => [check, 'passed'])),
    'revert timer': timer,
  });
  // Two seconds of delay, and 1.75 kW of ramp.
  expect(Number.parseFloat(checks['response time'].slice(8))).toBeCloseTo(5.75, 0);
  expect(mostKw).toBeLessThan(1.15);
});

it.each([
  ['sunspec', 'reversed-meter', 'meter sign', 'inverter.meterPositive'],
  ['sunspec', 'reversed-battery', 'battery sign', 'inverter.invertBattery'],
  ['sunspec', 'dead-watchdog', 'revert timer', 'still forced'],
  ['sunspec-704', 'dead-watchdog', 'revert timer', 'still forced'],
  ['kostal', 'dead-watchdog', 'revert timer', 'inverter.watchdogSeconds'],
])('finds on a %s the fault %s', async (name, fault, check, advice) => {
  expect((await trial(faulty(name, fault)))[check]).toMatch(new RegExp(`^failed: .*${advice}`));
});

it('stops at a setpoint that acts the wrong way round', async () => {
  const rig = faulty('kostal');
  rig.intercept = ({ unit, address, words }) =>
    words && (rig.device.write(unit, address, [words[0], words[1] ^ 0x8000]) ?? 'taken');
  expect(await trial(rig)).toEqual({
    hold: expect.stringMatching(/^passed/),
    'battery sign': expect.stringContaining('setpoint is reversed'),
  });
});

it('stops within seconds at a battery that runs away', async () => {
  const rig = faulty('sunspec-802', 'reversed-battery');
  const checks = await trial(rig);
  expect(resultsOf(checks)).toEqual({ hold: 'failed' });
  expect(Math.abs(rig.cellKw())).toBeLessThan(4);
});

it('stops at a device that ignores its writes', async () => {
  const rig = faulty('kostal');
  rig.intercept = ({ words }) => words && 'ignored';
  expect(await trial(rig)).toEqual({ hold: expect.stringMatching(/^failed: .*control over Modbus is allowed/) });
});

it('does not blame the meter for a kettle', async () => {
  const rig = faulty('sunspec');
  const checks = await trial(rig, () => {
    if (rig.plant.state.highestKw < 0) rig.setLoad(5.5);
  });
  expect(checks['meter sign']).toContain('while load and sun are steady');
});

it('quotes the move at which the meter disagreed, and not a later one', async () => {
  const rig = faulty('sunspec');
  rig.setLoad(1);
  const checks = await trial(rig, () => {
    if (rig.cellKw() > 0.5) rig.setLoad(4);
  });
  expect(checks['meter sign']).toMatch(/^failed: the battery moved by 1\.\d+ kW and the meter by 4\.\d+ kW/);
});

it.each([
  [9.8, 'charge'],
  [1.2, 'discharge'],
])('with %f kWh stored does not %s', async (initialKwh, skipped) => {
  const rig = bench('sunspec', { initialKwh, loadKw: 1.1 });
  const results = resultsOf(await trial(rig));
  expect(results).toMatchObject({ [skipped]: 'skipped', 'meter sign': 'passed', 'revert timer': 'passed' });
  expect(rig.writes.every(({ cellKw }) => (skipped === 'charge' ? cellKw <= 0 : cellKw > -0.2))).toBe(true);
});
