import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { fileOf, scratch } from '../support/files.ts';
import { BATTERY } from '../support/home.ts';
import { run, runJson } from '../support/processes.ts';
import { at, START } from '../support/scenarios.ts';

const HOSTILE = '<img src=x onerror=alert(1)>';

function scenario() {
  const folder = scratch();
  const rows = [3, 0, 1, 4, 0, 2].map((kw, n) => `${at(30 * n)},${kw},1`);
  const data = fileOf(`time,${HOSTILE},b\n${rows.join('\n')}\n`, 'net.csv', folder);
  const keys = {
    data: 'net.csv',
    start: START,
    steps: 3,
    horizon: 3,
    batteries: [BATTERY],
    tube: [{ lowerKw: 0, upperKw: 0.5 }],
  };
  return { folder, data, file: fileOf(keys, `${HOSTILE}.yaml`, folder) };
}

describe.each([
  ['plan', 'time,withoutBatteriesKw,demandKw', ['Demand', 'Charge', 'Cost by round', 'Demand by round']],
  [
    'pareto',
    'kappa,g,h',
    [
      'The frontier',
      'Goals by kappa',
      'Trade-off bound by kappa',
      'Sensitivity to tube width',
      'Sensitivity to initial charge',
      'The frontier after few rounds',
      'Points',
    ],
  ],
  [
    'simulate',
    'time,withoutBatteriesKw,selfConsumptionKw,demandKw',
    ['Demand', 'Planned against measured', 'Charge', 'Demand at several kappas', 'Scores', 'Rounds', 'Households'],
  ],
])('%s', (command, header, sections) => {
  it('writes a page that needs nothing else and keeps names as text, and the same numbers as its JSON', async () => {
    const { folder, file } = scenario();
    const result = await runJson(command, file, '--report', join(folder, 'r.html'), '--out', join(folder, 'r.csv'));
    const page = readFileSync(join(folder, 'r.html'), 'utf8');
    expect([...page.matchAll(/<h2>(.*?)<\/h2>/g)].map(([, title]) => title)).toEqual(sections);
    expect(page).not.toMatch(/<img|<script|<link|https?:|NaN|undefined|Infinity/);
    expect(page).toContain('&#60;img src=x');

    const [names, first] = readFileSync(join(folder, 'r.csv'), 'utf8')
      .split('\n')
      .map((line) => line.split(','));
    expect(names.join()).toContain(header);
    const [column, value] = result.points
      ? ['g', result.points[0].g]
      : ['demandKw', (result.demandKw ?? [result.steps[0].demandKw])[0]];
    expect(Number(first[names.indexOf(column)])).toBeCloseTo(value, 8);
  });
});

it('pareto takes any list of kappas, in the order given', async () => {
  const { points, sensitivity } = await runJson('pareto', scenario().file, '--kappas', '1, 0.3,0');
  expect(points.map(({ kappa, tradeOffBound }) => [kappa, tradeOffBound === null])).toEqual([
    [1, true],
    [0.3, false],
    [0, true],
  ]);
  const violations = sensitivity.tubeWidth.map((each) => each.points[0].h);
  expect(violations).toEqual(violations.toSorted((a, b) => b - a));
  expect(new Set(violations).size).toBe(4);
});

it("a result never goes over the scenario's data, and a bad path is refused before the work", async () => {
  const { file, data, folder } = scenario();
  const before = readFileSync(data, 'utf8');
  const complaints = await Promise.all([
    run('simulate', file, '--out', data),
    run('plan', file, '--report', file),
    run('pareto', file, '--out', join(folder, 'nowhere/r.csv')),
    run('pareto', file, '--kappas', '0,2'),
  ]);
  expect(complaints.map(({ code, stdout }) => code + stdout)).toEqual(['1', '1', '1', '1']);
  expect(complaints.map(({ stderr }) => stderr)).toEqual(
    ['would be overwritten', 'must end in .html', 'no such file or folder', 'from 0 to 1'].map((cause) =>
      expect.stringContaining(cause),
    ),
  );
  expect(readFileSync(data, 'utf8')).toBe(before);
});

it('the library offers three functions, which give what the commands give', async () => {
  const library = await import('../../dist/sim/index.js');
  const { file } = scenario();
  expect(Object.keys(library).sort()).toEqual(['frontier', 'plan', 'simulate']);
  expect(await library.plan(file)).toEqual(await runJson('plan', file));
  expect(
    (await library.frontier({ start: START, homes: 2, batteries: [BATTERY] }, { kappas: [0.5] })).points,
  ).toHaveLength(1);
  expect((await library.simulate(file, { steps: 2 })).steps).toHaveLength(2);
  await expect(library.plan({ start: START })).rejects.toThrow('batteries');
  await expect(library.frontier(file, { kappas: 0.5 })).rejects.toThrow('kappas: must be a list');
  for (const study of Object.values(library))
    await expect(study(file, { kappa: 0.2 })).rejects.toThrow('options: "kappa" is unknown');
});

it.each(['plan', 'simulate'])('%s shows the feeders and the firm limit in its table, page and CSV', async (command) => {
  const folder = scratch();
  const name = `=1,"${HOSTILE}`;
  const loose = Array.from({ length: 20 }, (_, n) => ({ name: `loose-${n}`, upperKw: 50 + n }));
  const file = fileOf({
    ...{ start: START, homes: 3, steps: 2, horizon: 4, detail: false, batteries: [{ capacityKwh: 0 }] },
    firmTube: [{ upperKw: 2 }],
    feeders: [...loose, { name, homes: [1, 2], upperKw: -1 }],
  });
  const { stdout } = await run(command, file, '--report', join(folder, 'r.html'), '--out', join(folder, 'r.csv'));
  const { feeders, demandKw, steps } = await runJson(command, file);
  const beyondKw = Math.max(...feeders[20].demandKw) + 1;
  const row = stdout.split('\n').find((line) => line.startsWith(name));
  expect(row).toContain(command === 'plan' ? beyondKw.toFixed(2) : `${beyondKw.toFixed(1)} kW`);
  expect(stdout).toContain('Of 22, the 20 nearest');
  expect(stdout).not.toMatch(/loose-1[89]/);

  const page = readFileSync(join(folder, 'r.html'), 'utf8');
  expect(page).not.toMatch(/<img|NaN|undefined|Infinity/);
  expect(page.match(/<h2>(Feeder|The whole fleet).{8}/g).slice(3)).toEqual([
    '<h2>Feeder loose-3',
    '<h2>Feeder =1,&#34',
    '<h2>The whole fleet</h2><p>',
  ]);

  const [header, first] = readFileSync(join(folder, 'r.csv'), 'utf8').split('\n');
  const columns = header.match(/"(?:[^"]|"")*"|[^,]+/g);
  const cellOf = (column) => Number(first.split(',')[columns.indexOf(column)]);
  expect(cellOf(`"feeder:=1,""${HOSTILE}:demandKw"`)).toBeCloseTo(feeders[20].demandKw[0], 6);
  expect(cellOf('firm:demandKw')).toBeCloseTo(3 * (demandKw?.[0] ?? steps[0].demandKw), 6);
  expect(cellOf('firm:upperKw')).toBe(6);
});
