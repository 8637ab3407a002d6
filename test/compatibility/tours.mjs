import { Bench } from './bench.mjs';
import * as commands from './tours/commands.mjs';
import * as configs from './tours/configs.mjs';
import * as fleet from './tours/fleet.mjs';
import * as identities from './tours/identities.mjs';

/** A tour uses a build on a release's files, and gives facts. Once recorded, it may grow but not change its lines. */
export const TOURS = { ...commands, ...configs, ...fleet, ...identities };

export async function takeTour(name, dist, files) {
  const bench = new Bench(dist, files);
  try {
    return [...new Set((await TOURS[name](bench)).flat(Infinity))];
  } finally {
    await bench.close();
  }
}
