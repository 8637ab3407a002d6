import { execFile, spawn } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer as createHttpServer } from 'node:http';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { Aedes } from 'aedes';
import ModbusRTU from 'modbus-serial';
import { parse, stringify } from 'yaml';

const SHIFT_CLOCK = join(import.meta.dirname, '../support/shift-clock.mjs');
const PATIENCE_MS = 45_000;
/** Every process is told that it is about this time, so that nothing recorded ever runs out. */
const NOON_MS = Date.parse('2025-06-02T12:00Z');

let nextPort = 10_000 + randomInt(18_000);

/** Unlike the simulator's defaults, so that they can come back only from the gateway's state. */
export const OWNER_SETTINGS = { mode: 0, dischargeLimit: 9100, chargeLimit: 8200, revertSeconds: 777 };
export const TOKEN_FILE = 'state/coordinator.default/operator.token';

export const minutesAfterNoon = (minutes) => new Date(NOON_MS + minutes * 60_000).toISOString();

/** One built Evenkeel, working in a scratch copy of a folder. It uses only what a user can reach, and no log text. */
export class Bench {
  folder = mkdtempSync(join(tmpdir(), 'evenkeel-'));
  #cleanups = [];
  #logs = [];
  #clock;

  constructor(dist, files) {
    this.dist = dist;
    cpSync(files, this.folder, { recursive: true });
    // Git does not keep the modes that the release gave its keys and state.
    for (const name of readdirSync(this.folder, { recursive: true })) chmodSync(this.path(name), 0o700);
    this.setClock(0);
  }

  path = (name) => join(this.folder, name);
  read = (name) => readFileSync(this.path(name), 'utf8');
  onClose = (cleanup) => this.#cleanups.push(cleanup);

  async close() {
    for (const cleanup of this.#cleanups.reverse()) await cleanup();
    rmSync(this.folder, { recursive: true, force: true });
  }

  /** For the processes that start from here on. */
  setClock(minutes, speed = 1) {
    const shiftMs = Date.parse(minutesAfterNoon(minutes)) - Date.now();
    this.#clock = { CLOCK_SHIFT_MS: shiftMs, CLOCK_SPEED: speed, CLOCK_EPOCH_MS: Date.now() };
  }

  /** Sets keys of a YAML file, by their dotted paths. */
  edit(name, changes) {
    const config = parse(this.read(name));
    for (const [path, value] of Object.entries(changes)) {
      const keys = path.split('.');
      let section = config;
      for (const key of keys.slice(0, -1)) {
        section[key] ??= {};
        section = section[key];
      }
      section[keys.at(-1)] = value;
    }
    writeFileSync(this.path(name), stringify(config));
  }

  #spawn(line) {
    const args = ['--import', SHIFT_CLOCK, join(this.dist, 'cli/main.js'), ...line.split(' ').filter(Boolean)];
    const child = spawn(process.execPath, args, { cwd: this.folder, env: { ...process.env, ...this.#clock } });
    const output = { line, stdout: '', stderr: '' };
    for (const name of ['stdout', 'stderr']) {
      child[name].setEncoding('utf8').on('data', (text) => {
        output[name] += text;
      });
    }
    const ended = once(child, 'close').then(([code]) => Object.assign(output, { code }));
    const stop = (signal = 'SIGTERM') => {
      child.kill(signal);
      return ended;
    };
    this.onClose(() => stop('SIGKILL'));
    return { output, ended, stop };
  }

  /** Starts a service, which must not end by itself. */
  start(line) {
    const { output, stop } = this.#spawn(line);
    this.#logs.push(output);
    return (signal) => {
      this.#logs = this.#logs.filter((other) => other !== output);
      return stop(signal);
    };
  }

  attempt = (line) => this.#spawn(line).ended;

  async run(line) {
    const { code, stdout, stderr } = await this.attempt(line);
    if (code !== 0) throw new Error(`evenkeel ${line} ended with ${code}:\n${stderr}${stdout}`);
    return stdout;
  }

  json = async (line) => JSON.parse(await this.run(`${line} --json`));

  /** Gives the result of a function of the library's exports. It runs in a process of its own, so it sees no closure. */
  async withLibrary(use, ...args) {
    const script = `const library = await import(${JSON.stringify(pathToFileURL(join(this.dist, 'sim/index.js')))});
      console.log(JSON.stringify(await (${use})(library, ...${JSON.stringify(args)})));`;
    const options = { cwd: this.folder, maxBuffer: 1e8 };
    return JSON.parse(
      (await promisify(execFile)(process.execPath, ['--input-type=module', '-e', script], options)).stdout,
    );
  }

  /** Asks until the answer is truthy. */
  async until(ask, patienceMs = PATIENCE_MS) {
    let cause;
    for (const endMs = Date.now() + patienceMs; Date.now() < endMs; await sleep(25)) {
      if (this.#logs.some((log) => 'code' in log)) break;
      try {
        const answer = await ask();
        if (answer) return answer;
      } catch (error) {
        cause = error;
      }
    }
    const logs = this.#logs.map(({ line, stderr }) => `evenkeel ${line}\n${stderr}`);
    throw new Error([`waited in vain for ${ask}`, ...logs].join('\n'), { cause });
  }

  /** From below the ports that the system hands out, so that no connection takes it before its process has started. */
  freePort() {
    return this.until(async () => {
      const port = nextPort++;
      const server = createServer().listen(port, '127.0.0.1');
      await once(server, 'listening');
      await new Promise((resolve) => server.close(resolve));
      return port;
    });
  }

  /**
   * An OpenADR server with these events or, given none, one that is out of order. Stored events belong to one address,
   * so it has the port in openadr.yaml, and waits if another run of this test holds that.
   */
  async startOpenAdrServer(events) {
    const server = createHttpServer(({ url }, response) => {
      response.writeHead(events ? 200 : 503, { 'content-type': 'application/json', connection: 'close' });
      response.end(JSON.stringify((url.startsWith('/events') && events) || []));
    });
    const { port } = new URL(parse(this.read('openadr.yaml')).openadr.url);
    await this.until(() => once(server.listen(port, '127.0.0.1'), 'listening'));
    this.onClose(() => server.close());
  }

  /** An MQTT broker on loopback that keeps all that its clients publish. */
  async startBroker() {
    const aedes = await Aedes.createBroker();
    const server = createServer({ noDelay: true }, aedes.handle).listen(0, '127.0.0.1');
    await once(server, 'listening');
    this.onClose(() => new Promise((resolve) => aedes.close(() => server.close(resolve))));
    const [heard, filters, listeners] = [[], [], []];
    aedes.on('subscribe', (subscriptions) => filters.push(...subscriptions.map(({ topic }) => topic)));
    aedes.on('publish', ({ topic, payload, retain }, client) => {
      if (!client) return;
      const text = payload.toString();
      heard.push({ topic, retain, message: text.startsWith('{') ? JSON.parse(text) : text });
      for (const listener of listeners) listener(heard.at(-1));
    });
    return {
      url: `mqtt://127.0.0.1:${server.address().port}`,
      heard,
      listen: (listener) => listeners.push(listener),
      subscribed: (prefix) => this.until(() => filters.some((filter) => filter.startsWith(prefix))),
      send: (topic, message) =>
        aedes.publish({ topic, payload: typeof message === 'string' ? message : JSON.stringify(message) }, () => {}),
    };
  }

  /** The simulated SunSpec inverter, with a way to its storage settings (model 124) that bypasses Evenkeel. */
  async startInverter() {
    const port = await this.freePort();
    this.start(`inverter-sim --port ${port}`);
    const modbus = new ModbusRTU();
    await this.until(() => modbus.connectTCP('127.0.0.1', { port }).then(() => true));
    this.onClose(() => modbus.destroy(() => {}));
    const addresses = { mode: 40_225, dischargeLimit: 40_232, chargeLimit: 40_233, revertSeconds: 40_235 };
    return {
      port,
      write: (name, value) => modbus.writeRegisters(addresses[name], [value]),
      async settings() {
        const { data } = await modbus.readHoldingRegisters(40_220, 26);
        return Object.fromEntries(Object.entries(addresses).map(([name, at]) => [name, data[at - 40_220]]));
      },
    };
  }

  /** Gives a client of its API, for paths under /api/v1 or, with a leading slash, anywhere. */
  async startCoordinator(config, changes, tokenFile) {
    const port = await this.freePort();
    this.edit(config, { ...changes, 'http.port': port });
    const stop = this.start(`coordinator --config ${config}`);
    const request = (path, method = 'GET', body = undefined) =>
      fetch(new URL(path, `http://127.0.0.1:${port}/api/v1/`), {
        method,
        headers: tokenFile ? { authorization: `Bearer ${this.read(tokenFile).trim()}` } : {},
        body: typeof body === 'object' ? JSON.stringify(body) : body,
      });
    const api = async (path, method, body) => {
      const response = await request(path, method, body);
      if (!response.ok) throw new Error(`${method ?? 'GET'} ${path}: ${response.status} ${await response.text()}`);
      return response.headers.get('content-type').includes('json') ? response.json() : response.text();
    };
    await this.until(async () => (await once(connect(port, '127.0.0.1').end().resume(), 'close')) && true);
    return { api, request, stop };
  }
}
