import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { HistoryFile } from '../../device/forecast/history-file.ts';
import { openControlSocket } from '../../device/state/control-socket.ts';
import { FileStorage } from '../../device/state/file-storage.ts';
import { HISTORY_DAYS, History } from '../../shared/forecast/history.ts';
import { createLog } from '../../shared/process/log.ts';
import { NetTable } from '../../sim/scenario/net-table.ts';
import { fileOf, scratch } from '../support/files.ts';
import { TIME_STEPS } from '../support/home.ts';
import { START_MS, tableOf, timeAt } from '../support/meter.ts';
import { run, runJson } from '../support/processes.ts';

it('writes a table that a scenario reads, with names that no spreadsheet runs', async () => {
  const names = ['=1+1', '@Müller, "A"', '-b'];
  const rows = names.flatMap((name) =>
    [0, 30].map((at) => `"${name.replaceAll('"', '""')}",${timeAt(at)},1,${at / 10}`),
  );
  const file = fileOf(`home,time,import kWh,export kWh\n${rows.join('\n')}`, 'meter.csv');
  const out = join(scratch(), 'net.csv');
  const result = await runJson('history', 'import', file, '--out', out, '--timezone', 'Europe/Berlin', '--no-counter');
  expect(result).toMatchObject({ importKwh: 6, exportKwh: 9, steps: 2, warnings: [] });
  expect(readFileSync(out, 'utf8').split('\n').slice(0, 2)).toEqual([
    `\ufefftime,'=1+1,"'@Müller, ""A""",'-b`,
    '2025-06-14T02:00+02:00,2,2,2',
  ]);
  const table = new NetTable(out);
  expect(table.homeIds).toEqual(names);
  expect([...table.resample(TIME_STEPS, TIME_STEPS.stepAt(START_MS), 2, 1)[0]]).toEqual([2, -4]);
});

it("marks a home's column as kW where its name had another unit, so that a scenario takes it", async () => {
  const file = fileOf(tableOf('A (kWh),b_Wh,C [W],Flat W', ['1,500,2000,3', '1,500,2000,3']), 'meter.csv');
  const out = join(scratch(), 'net.csv');
  await runJson('history', 'import', file, '--wide', '--out', out, '--no-counter');
  expect(new NetTable(out).homeIds).toEqual(['A (kW)', 'b_kW', 'C [kW]', 'Flat W']);
});

it('says what it understood, and never overwrites its input', async () => {
  const text = tableOf('Grid (W),Voltage (V)', ['2000,230', '-1000,231']);
  const file = fileOf(text, 'meter.csv');
  const [shown, refused] = await Promise.all([
    run('history', 'import', file),
    run('history', 'import', file, '--out', file),
  ]);
  expect(shown.stdout).toMatch(/"Grid \(W\)" +import +W, power +30 min +1.000 +0.500\n\nNot used: "Voltage \(V\)"/);
  expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining('would overwrite') });
  expect(readFileSync(file, 'utf8')).toBe(text);
});

describe('seeding a gateway', () => {
  function gateway() {
    const battery = { capacityKwh: 1, maxChargeKw: 1, maxDischargeKw: 1 };
    const config = fileOf({ id: 'a', inverter: { host: '127.0.0.1' }, battery, stateDir: 'state' });
    const stateDir = join(config, '../state');
    const open = () => new HistoryFile(new FileStorage(stateDir), TIME_STEPS, createLog('error', {}));
    const seed = (firstStep, values) => {
      const rows = values.map((kw, n) => `${new Date(TIME_STEPS.startMs(firstStep + n)).toISOString()},${kw}`);
      return run('history', 'import', fileOf(`time,net kW\n${rows.join('\n')}`, 'meter.csv'), '--config', config);
    };
    const known = (firstStep) => {
      const history = new History(TIME_STEPS);
      open().loadInto(history);
      return [0, 1, 2].map((n) => history.netKw(firstStep + n));
    };
    return { stateDir, open, seed, known };
  }
  const step = TIME_STEPS.stepAt(Date.now()) - 48;

  it('keeps what the gateway measured, and lets a second import put the first right', async () => {
    const { open, seed, known } = gateway();
    // This old step shares its place in memory with the first of the import.
    open().add(step - HISTORY_DAYS * 48, 7);
    open().add(step + 1, 9);
    expect((await seed(step, [1, 2, 3])).stdout).toContain('Added 2 steps');
    expect(known(step)).toEqual([1, 9, 3]);
    await seed(step, [4, 5, 6]);
    expect(known(step)).toEqual([4, 9, 6]);
  });

  it('refuses an export that is too old, and a gateway that is running', async () => {
    const { stateDir, seed } = gateway();
    const old = await seed(step - HISTORY_DAYS * 48, [1, 2]);
    expect(old).toMatchObject({ code: 1, stderr: expect.stringContaining('too old for the forecast') });
    const controlSocket = await openControlSocket(stateDir);
    const busy = await seed(step, [1, 2]);
    controlSocket.release();
    expect(busy).toMatchObject({ code: 1, stderr: expect.stringContaining('a gateway is running') });
    expect(readdirSync(stateDir)).not.toContain('history');
  });
});
