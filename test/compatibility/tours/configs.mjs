import { readdirSync } from 'node:fs';
import { parse } from 'yaml';

/** The release's examples, the files that it saved, and those in keys/, which use every key between them. */
export async function configs(bench) {
  const broker = await bench.startBroker();
  const unusedUrl = `http://127.0.0.1:${await bench.freePort()}`;
  const open = {
    // This reads the whole config, and touches no device.
    gateway: (file) => bench.run(`resume --config ${file}`),
    profile: (file) => bench.run(`profile ${file}`),
    scenario: (file) => bench.run(`plan ${file} --max-rounds 1`),
    async coordinator(file, { broker: { url }, openadr }) {
      const changes = url ? { 'broker.url': broker.url } : { 'broker.port': await bench.freePort() };
      if (openadr) changes['openadr.url'] = unusedUrl;
      if (openadr?.tokenUrl) changes['openadr.tokenUrl'] = unusedUrl;
      await (await bench.startCoordinator(file, changes)).stop();
    },
    async aggregator(file, { id, fleet }) {
      bench.edit(file, { 'broker.url': broker.url, 'shard.broker.port': await bench.freePort() });
      const stop = bench.start(`aggregator --config ${file}`);
      await broker.subscribed(`evenkeel/${fleet}/down/${id}`);
      await stop();
    },
  };
  const kinds = { inverter: 'gateway', points: 'profile', batteries: 'scenario', shard: 'aggregator' };
  const inFolder = (folder) => readdirSync(bench.path(folder)).map((name) => `${folder}/${name}`);
  const files = ['probed.yaml', 'printed-profile.yaml', ...inFolder('examples'), ...inFolder('keys')];
  const facts = [];
  for (const file of files.filter((name) => name.endsWith('.yaml'))) {
    const config = parse(bench.read(file));
    const kind = Object.entries(kinds).find(([key]) => key in config)?.[1] ?? 'coordinator';
    await open[kind](file, config);
    facts.push(`${file} opens as ${kind}`);
  }
  return facts;
}

/** A config may name any built-in profile. Each is the first word of a line in the list. */
export async function profiles(bench) {
  const names = (await bench.run('profile')).match(/^\s*[a-z][\w-]*(?= {2})/gm);
  return names.map((name) => `profile ${name.trim()}`);
}
