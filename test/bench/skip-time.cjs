// Loaded before a command, so that its parent can make it live a month in minutes. The parent sends an instant. The
// process runs each timer up to it at once, and answers. Time never skips while a socket waits for an answer.
const { Socket } = require('node:net');
const { Duplex } = require('node:stream');

const PATIENCE_MS = 2000;
const POLL_MS = 15;
const RealDate = Date;
const real = { setTimeout, clearTimeout, uptimeMs: performance.now.bind(performance) };
const originMs = Number(process.env.SKIP_TIME_FROM_MS) - real.uptimeMs();
let skippedMs = 0;
const uptimeMs = () => real.uptimeMs() + skippedMs;

performance.now = uptimeMs;
globalThis.Date = class extends RealDate {
  constructor(...parts) {
    super(...(parts.length > 0 ? parts : [Date.now()]));
  }

  static now() {
    return Math.floor(originMs + uptimeMs());
  }
};

const timers = new Set();

class Timer {
  constructor(repeats, task, delayMs, args) {
    Object.assign(this, { repeats, task, args, delayMs: Math.max(1, delayMs || 0) });
    this.refresh();
  }

  refresh() {
    this.dueMs = uptimeMs() + this.delayMs;
    timers.add(this);
    return this;
  }

  ref() {
    return this;
  }

  unref() {
    return this;
  }
}

globalThis.setTimeout = (task, delayMs, ...args) => new Timer(false, task, delayMs, args);
globalThis.setInterval = (task, delayMs, ...args) => new Timer(true, task, delayMs, args);
globalThis.clearTimeout = globalThis.clearInterval = (timer) => void timers.delete(timer);

const dialled = new WeakSet();
const waiting = new Set();
let onAnswer = () => {};

function watch(method, observe, Stream = Socket) {
  const original = Stream.prototype[method];
  Stream.prototype[method] = function (...args) {
    observe(this, ...args);
    return original.apply(this, args);
  };
}

function answered(socket) {
  if (waiting.delete(socket)) onAnswer();
}

const isPing = (data) => data.length === 2 && data[0] === 0xc0;
const isModbus = (data) => Buffer.isBuffer(data) && data.length > 6 && data.readUInt32BE(2) === data.length - 6;

// Every Modbus request has an answer. In MQTT, the connection and a ping have one.
watch('connect', (socket) => socket.encrypted && waiting.add(socket));
watch('connect', (socket) => dialled.add(socket));
watch('write', (socket, data) => dialled.has(socket) && (isPing(data) || isModbus(data)) && waiting.add(socket));
// A serial port is the one plain Duplex.
watch('write', (stream) => stream.constructor === Duplex && waiting.add(stream), Duplex);
watch('push', answered, Duplex);
// A poll's answers come from many processes, and would be asked for again if time skipped on at once.
let hasPolled = false;
watch('write', (_, data) => {
  hasPolled ||= typeof data === 'string' && data.includes('"type":"poll"');
});
watch('destroy', answered);

async function settle() {
  await new Promise(setImmediate);
  if (hasPolled) await new Promise((resolve) => real.setTimeout(resolve, POLL_MS));
  hasPolled = false;
  while (waiting.size > 0) {
    let impatience;
    await new Promise((resolve) => {
      onAnswer = resolve;
      impatience = real.setTimeout(() => resolve(waiting.clear()), PATIENCE_MS);
    });
    real.clearTimeout(impatience);
    await new Promise(setImmediate);
  }
}

process.on('message', async (instantMs) => {
  const untilMs = Math.max(instantMs - originMs, uptimeMs());
  for (;;) {
    await settle();
    let next;
    for (const timer of timers) if (timer.dueMs <= (next?.dueMs ?? untilMs)) next = timer;
    skippedMs += Math.max(0, (next?.dueMs ?? untilMs) - uptimeMs());
    if (!next) break;
    if (next.repeats) next.refresh();
    else timers.delete(next);
    next.task(...next.args);
  }
  process.send('done');
});
