import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { createInterface } from 'node:readline';
import { onTestFinished } from 'vitest';
import { parse } from 'yaml';
import manifest from '../../package.json' with { type: 'json' };
import { fileOf, scratch } from '../support/files.ts';
import { ROOT } from '../support/material.ts';
import { eventually, freePort } from '../support/processes.ts';

const BLOCK_OR_ACTION = /^ *```(.*)\n([\s\S]*?)^ *```|`((?:evenkeel|npm|npx) [^`]+)`|(Press Ctrl-C in terminal \d)/gm;

/** A page in reading order: `{ quote }` for a text block, and `{ command }` for all that the reader types. */
export function stepsOf(markdown) {
  return [...markdown.matchAll(BLOCK_OR_ACTION)].flatMap(([, language, block, inline, keys]) => {
    if (block === undefined) return { command: inline ?? keys };
    const lines = block.split('\n').filter((line) => line.trim());
    if (language === 'text') return { quote: lines };
    return lines.map((line) => ({ command: line.replace(/\s+#.*/, '').trim() }));
  });
}

/** `…` stands for any text. With `anyDecimals`, a number with a point stands for any number. */
export function patternOf(quoted, anyDecimals) {
  const literal = quoted.trim().replace(/[.*+?^${}()|[\]\\]/g, '\\$&');
  const source = anyDecimals ? literal.replace(/(?<![\d.])\d+\\\.\d+(?![\d\\])/g, '-?[\\d.]+') : literal;
  return new RegExp(`^\\s*${source.replaceAll('…', '.*').replace(/ +/g, ' +')}\\s*$`);
}

/** A built clone in a scratch folder, with its examples on free ports and its own folder for `npm link`. */
export async function scratchClone() {
  const [folder, prefix] = [scratch(), scratch()];
  const ports = { broker: await freePort(), inverter: await freePort(), page: await freePort() };
  cpSync(join(ROOT, 'dist'), join(folder, 'dist'), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'));
  // The copy is built already, and has no source to build from.
  fileOf(JSON.stringify({ ...manifest, scripts: { ...manifest.scripts, build: 'true' } }), 'package.json', folder);

  const examples = join(folder, 'examples');
  const filter = (path) => path !== join(ROOT, 'examples/state');
  cpSync(join(ROOT, 'examples'), examples, { recursive: true, filter });
  for (const name of readdirSync(examples).filter((name) => /^(gateway|coordinator)/.test(name))) {
    const keys = parse(readFileSync(join(examples, name), 'utf8'));
    const moved = name.startsWith('gateway')
      ? { broker: { url: `mqtt://127.0.0.1:${ports.broker}` } }
      : { broker: { port: ports.broker }, http: { port: ports.page } };
    if (keys.inverter?.port) keys.inverter.port = ports.inverter;
    fileOf({ ...keys, ...moved }, name, examples);
  }

  const env = {
    ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^npm_/i.test(name))),
    PATH: [join(prefix, 'bin'), dirname(process.execPath), process.env.PATH].join(delimiter),
    TZ: 'UTC',
    npm_config_prefix: prefix,
    npm_config_offline: 'true',
    npm_config_update_notifier: 'false',
  };
  return { folder, ports, env };
}

/** Types a page's commands into a shell, and looks for the page's quotes in what they print. */
export class Reader {
  /** What has been printed and not yet matched to a quote. */
  unread = [];

  constructor(clone, { anyDecimals = false } = {}) {
    Object.assign(this, clone, { anyDecimals });
  }

  /** Runs a command as a terminal does, in a process group that Ctrl-C reaches as a whole. */
  start(command) {
    const child = spawn('sh', ['-c', `exec ${command}`], { cwd: this.folder, env: this.env, detached: true });
    const lines = [];
    for (const stream of [child.stdout, child.stderr]) {
      createInterface(stream).on('line', (line) => {
        lines.push(line);
        this.unread.push(line.replaceAll(`127.0.0.1:${this.ports.page}`, '127.0.0.1:8470'));
      });
    }
    const exited = once(child, 'close').then(([code]) => code);
    const stop = (signal = 'SIGINT') => {
      if (child.exitCode === null && child.signalCode === null) process.kill(-child.pid, signal);
      return exited;
    };
    onTestFinished(() => stop('SIGKILL'));
    const logged = () => lines.filter((line) => line.startsWith('{')).map((line) => JSON.parse(line));
    return { lines, logged, exited, stop };
  }

  /** Runs a command that must end well, and gives what it printed. */
  async run(command) {
    const { lines, exited } = this.start(command);
    if ((await exited) !== 0) throw new Error(`${command} failed:\n${lines.join('\n')}`);
    return lines.join('\n');
  }

  async sees(quote) {
    for (const quoted of quote) {
      const pattern = patternOf(quoted, this.anyDecimals);
      await eventually(() => {
        const index = this.unread.findIndex((line) => pattern.test(line));
        if (index < 0) throw new Error(`the page quotes\n${quoted}\nbut this was printed:\n${this.unread.join('\n')}`);
        this.unread.splice(index, 1);
      }, 90_000);
    }
  }

  /** `actions` says how to carry out and check each command. A quote must be printed after the command above it. */
  async follow(steps, actions) {
    for (const { command, quote } of steps) {
      if (quote) {
        await this.sees(quote);
      } else {
        this.unread = [];
        await actions[command](this, command);
      }
    }
  }
}
