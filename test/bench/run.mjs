// `npm run bench` runs the quick ones, and `npm run bench -- NAME...` any. Each gets a process of its own.
import { spawnSync } from 'node:child_process';
import { cpus } from 'node:os';
import { join } from 'node:path';

const QUICK = ['solver', 'rounds', 'sizes', 'simulate'];
const SLOW = ['clients', 'link', 'console', 'settlement', 'openadr', 'gateway', 'closed-loop', 'feeders'];

const names = process.argv.length > 2 ? process.argv.slice(2) : QUICK;
const unknown = names.find((name) => ![...QUICK, ...SLOW].includes(name));
if (unknown) {
  console.error(`no benchmark is named ${unknown}; there are ${[...QUICK, ...SLOW].join(', ')}`);
  process.exit(1);
}
console.log(`Node ${process.version} on ${cpus().length} cores of ${cpus()[0].model}`);
for (const name of names) {
  console.log(`\n# ${name}`);
  const flags = ['--expose-gc', '--max-old-space-size=8000'];
  const { status } = spawnSync(process.execPath, [...flags, join(import.meta.dirname, `${name}.mjs`)], {
    stdio: 'inherit',
  });
  if (status !== 0) process.exit(1);
}
