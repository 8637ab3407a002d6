import { rowsOf, typesOf, valuesOf } from '../facts.mjs';

/** Every command and flag that the help lists, with whether it takes a value, and each of its choices. */
export async function usage(bench, command = '') {
  const help = await bench.run(`${command} --help`);
  const name = `evenkeel ${command}`.trim();
  const flags = [...help.matchAll(/^ {2}(?:(-\w), )?(--[\w-]+)( <)?(.*(?:\n {3,}.*)*)/gm)].flatMap(
    ([, short, long, value, text]) => {
      const choices = /\(choices:((?:\s+"[^"]+",?)+)/.exec(text)?.[1].match(/"[^"]+"/g) ?? [];
      return [`${long}${value ? ' VALUE' : ''}`, ...choices.map((choice) => `${long} ${choice}`), short ?? []].flat();
    },
  );
  const children = [...(help.split(/^Commands:$/m)[1] ?? '').split('\n\n')[0].matchAll(/^ {2}(?!help )(\w[\w-]*)/gm)];
  const facts = [name, ...flags.map((flag) => `${name} ${flag}`)];
  for (const [, child] of children) facts.push(await usage(bench, `${command} ${child}`.trim()));
  return facts;
}

/** The JSON and CSV of the studies, and the library, on scenarios that use every key. */
export async function studies(bench) {
  const facts = [];
  for (const line of ['plan', 'pareto --kappas 0,0.5,1', 'simulate']) {
    const [name] = line.split(' ');
    facts.push(typesOf(name, await bench.json(`${line} keys/scenario.yaml --out ${name}.csv`)));
    facts.push(typesOf(`${name} --out`, rowsOf(bench.read(`${name}.csv`))));
  }
  const results = await bench.withLibrary(
    async (library, file) => ({
      exports: Object.fromEntries(Object.keys(library).map((name) => [name, true])),
      'plan()': await library.plan(file, { maxRounds: 20 }),
      'frontier()': await library.frontier(file, { kappas: [0, 0.5, 1] }),
      'simulate()': await library.simulate(file, { steps: 2 }),
      'plan(keys)': await library.plan({
        homes: 2,
        start: '2025-06-02T12:00Z',
        horizon: 4,
        batteries: [{ capacityKwh: 0 }],
      }),
    }),
    'keys/scenario.yaml',
  );
  return [facts, typesOf('library', results)];
}

export const demo = async (bench) => typesOf('demo', await bench.json('demo'));

/** The JSON of the installer's and operator's other commands. */
export async function tools(bench) {
  const facts = [
    typesOf('token', await bench.json('token ada --read-only')),
    typesOf('history import', await bench.json('history import meter.csv --stamps start --out net.csv')),
    valuesOf('history import --out', rowsOf(bench.read('net.csv')).slice(0, 2)),
  ];
  // A second import replaces the steps of the first, and leaves the one that the gateway measured.
  const seeding = await bench.json('history import meter.csv --stamps start --config gateway.yaml');
  facts.push(typesOf('history import --config', seeding), valuesOf('a second import', seeding.seeded));

  const port = await bench.freePort();
  bench.start(`inverter-sim --port ${port} --dump dump.json`);
  bench.edit('probed.yaml', { 'inverter.port': port });
  facts.push(typesOf('probe', await bench.until(() => bench.json('probe --config probed.yaml'))));

  // On a fast clock, since commissioning waits for a lease to lapse.
  bench.setClock(0, 8);
  const inverter = await bench.startInverter();
  bench.edit('gateway.yaml', { 'inverter.port': inverter.port, stateDir: 'state/new' });
  return [facts, typesOf('commission', await bench.json('commission --config gateway.yaml --yes'))];
}
