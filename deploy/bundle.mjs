// Bundles the gateway. A bundle holds only the code in use, which starts sooner and takes less memory.
import { readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { join } from 'node:path';
import { build } from 'esbuild';
import { ROOT } from './libraries.mjs';

const NOTHING = 'module.exports = () => {};';

/** What libraries load for features that the gateway never uses: the importer, the import, and what it gets. */
const LEFT_OUT = [
  // WebSockets and SOCKS. The gateway hands the client a socket of its own.
  ['mqtt/build/mqtt.js', './lib/connect', NOTHING],
  ['mqtt/build/lib/get-timer.js', 'worker-timers', NOTHING],
  // A copy of Node's own streams, for browsers.
  ['mqtt/', 'readable-stream', "module.exports = require('node:stream');"],
  ['bl/', 'readable-stream', "module.exports = require('node:stream');"],
  // Logging from a worker thread.
  ['pino/', 'thread-stream', NOTHING],
  // It would load the native addon on every gateway. Serial links open their port themselves.
  ['modbus-serial/', 'serialport', NOTHING],
  // Its own ports, servers and workers. The gateway hands the client a port.
  ['modbus-serial/index.js', /^\.\/(ports\/|servers\/|apis\/(connection|worker))/, NOTHING],
];

const leaveOut = {
  name: 'leave-out',
  setup(bundler) {
    bundler.onResolve({ filter: /./ }, ({ importer, path }) => {
      const matches = (name) => name.test?.(path) ?? name === path;
      const rule = LEFT_OUT.find(([from, name]) => matches(name) && importer.includes(`node_modules/${from}`));
      return rule && { namespace: 'left-out', path: `${rule[0]} ${path}`, pluginData: rule[2] };
    });
    bundler.onLoad({ filter: /./, namespace: 'left-out' }, ({ pluginData }) => ({ contents: pluginData }));
  },
};

/** Importing a module of Node's reads all its exports, which loads the lazy ones: `node:http` then brings in undici. */
const requireBuiltins = {
  name: 'require-builtins',
  setup(bundler) {
    bundler.onResolve({ filter: /./ }, ({ kind, path }) =>
      kind === 'import-statement' && isBuiltin(path) ? { namespace: 'builtin', path, sideEffects: false } : undefined,
    );
    bundler.onLoad({ filter: /./, namespace: 'builtin' }, ({ path }) => ({
      contents: `module.exports = require('${path}');`,
    }));
  },
};

const cronWithoutIntl = {
  name: 'cron-without-intl',
  setup(bundler) {
    const prelude = `import * as Intl from ${JSON.stringify(join(import.meta.dirname, 'utc-format.mjs'))};`;
    bundler.onLoad({ filter: /node_modules.node-cron.dist/ }, ({ path }) => ({
      contents: prelude + readFileSync(path, 'utf8'),
    }));
  },
};

/** From a chunk of its own, a CommonJS library would give `import()` its default export alone. Node gives names too. */
const keepNames = {
  name: 'keep-names',
  setup(bundler) {
    bundler.onResolve({ filter: /^[@\w][^:]*$/ }, ({ kind, path }) =>
      kind === 'dynamic-import' ? { namespace: 'named', path } : undefined,
    );
    bundler.onLoad({ filter: /./, namespace: 'named' }, async ({ path }) => {
      const names = Object.keys(await import(path)).filter((name) => /^[a-z]\w*$/i.test(name));
      return { contents: `export { ${names} } from '${path}';`, resolveDir: ROOT };
    });
  },
};

/** Writes `folder`/lib/main.mjs and its chunks. Gives the files that went in, relative to the project. */
export async function bundleGateway(folder) {
  const { metafile } = await build({
    absWorkingDir: ROOT,
    entryPoints: { main: 'cli/gateway-main.ts' },
    outdir: join(folder, 'lib'),
    outExtension: { '.js': '.mjs' },
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20.19',
    preserveSymlinks: true,
    // V8 keeps the source in memory. Names stay, so that a stack trace can be read.
    minifyWhitespace: true,
    minifySyntax: true,
    lineLimit: 200,
    legalComments: 'none',
    // For CommonJS libraries. serialport looks for its addon in ../prebuilds.
    banner: {
      js: "import{createRequire as requireFrom}from'node:module';const require=requireFrom(import.meta.url),__dirname=import.meta.dirname;",
    },
    plugins: [leaveOut, requireBuiltins, cronWithoutIntl, keepNames],
    metafile: true,
    logLevel: 'warning',
  });
  const inputs = Object.values(metafile.outputs).flatMap((output) => Object.entries(output.inputs));
  return [...new Set(inputs.filter(([, { bytesInOutput }]) => bytesInOutput > 0).map(([path]) => path))].sort();
}
