import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, mkdirSync, readdirSync, realpathSync, rmSync } from 'node:fs';
import { connect, createServer, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { causeOf, UserError } from '../../shared/errors.ts';

// Two programs must never command one inverter. The lock is a listening socket, because that dies with its process;
// the same socket carries the requests of `status`, `release` and `resume`.

const MAX_SOCKET_PATH_BYTES = 100;
const MAX_LINE_BYTES = 65_536;
const ANSWER_TIMEOUT_MS = 30_000;
const SIGN_OF_LIFE_MS = 500;
const CLAIM_ATTEMPTS = 50;
const CLAIM_PAUSE_MS = 100;

export interface ControlSocket {
  /**
   * Answers each line that `queryGateway` sends. Until this is called, the answer is `null`. While `isWorking`, an
   * answer that takes long is preceded by spaces, which tell a slow inverter from a hung gateway.
   */
  serve(answer: (question: string) => Promise<unknown>, isWorking?: () => boolean): void;
  release(): void;
}

/** A program holds the folder, and does not answer. */
export class HolderHung extends UserError {}

export async function openControlSocket(stateDir: string): Promise<ControlSocket> {
  let answer = async (_: string): Promise<unknown> => null;
  let isWorking = (): boolean => false;
  const server = createServer((socket) => {
    const signs = setInterval(() => socket.writable && isWorking() && socket.write(' '), SIGN_OF_LIFE_MS);
    socket.on('close', () => clearInterval(signs));
    void readLine(socket, ANSWER_TIMEOUT_MS)
      .then(async (question) => socket.end(`${JSON.stringify(await answer(question))}\n`))
      .catch(() => socket.destroy());
  });
  try {
    mkdirSync(stateDir, { recursive: true, mode: 0o700 });
    const path = socketPathOf(stateDir);
    const take = async (): Promise<void> => {
      if (await isListening(path))
        throw new UserError(`${stateDir}: a gateway is running with this stateDir; stop it first`);
      if (process.platform !== 'win32') rmSync(path, { force: true });
      await once(server.listen(path), 'listening');
      if (process.platform !== 'win32') chmodSync(path, 0o600);
    };
    // A named pipe leaves nothing behind to remove, so Windows needs no claim.
    await (process.platform === 'win32' ? take() : whileSoleClaimant(path, take));
  } catch (error) {
    server.close();
    throw error instanceof UserError
      ? error
      : new UserError(`${stateDir}: cannot use it as stateDir: ${causeOf(error)}`);
  }
  server.unref();
  return {
    serve(given: typeof answer, givenIsWorking = isWorking): void {
      [answer, isWorking] = [given, givenIsWorking];
    },
    release: (): void => void server.close(),
  };
}

/** The running gateway's answer, or `undefined` if nothing holds the folder. `timeoutMs` is the longest silence. */
export async function queryGateway(
  stateDir: string,
  question: string,
  timeoutMs = ANSWER_TIMEOUT_MS,
): Promise<unknown> {
  try {
    const socket = await reach(socketPathOf(stateDir));
    socket?.write(`${question}\n`);
    return socket && JSON.parse(await readLine(socket, timeoutMs).finally(() => socket.destroy()));
  } catch (error) {
    const { code } = Object(error);
    if (code === 'ENOENT') return undefined;
    // EAGAIN: so many requests wait for the holder that the system takes no more.
    if (code === 'ETIMEDOUT' || code === 'EAGAIN')
      throw new HolderHung(`${stateDir}: cannot reach the gateway: it does not answer`);
    throw new UserError(`${stateDir}: cannot reach the gateway: ${causeOf(error)}`);
  }
}

export function socketPathOf(stateDir: string): string {
  const folder = realpathSync(stateDir);
  const path = join(folder, 'gateway.sock');
  const name = `evenkeel-${createHash('sha256').update(folder).digest('hex').slice(0, 16)}`;
  if (process.platform === 'win32') return `\\\\.\\pipe\\${name}`;
  return Buffer.byteLength(path) <= MAX_SOCKET_PATH_BYTES ? path : join(tmpdir(), `${name}.sock`);
}

/**
 * Replacing a dead socket takes several calls, so only one program may be at it. Each first listens on a claim of its
 * own and then looks for the others': of two that overlap, at least one sees the other and steps back.
 */
async function whileSoleClaimant(path: string, work: () => Promise<void>): Promise<void> {
  const folder = dirname(path);
  const prefix = path.replace(/sock$/, '');
  for (let attempt = 0; attempt < CLAIM_ATTEMPTS; attempt++) {
    const own = prefix + randomBytes(3).toString('hex');
    const claim = createServer((socket) => socket.destroy());
    try {
      await once(claim.listen(own), 'listening');
      const others = readdirSync(folder)
        .map((name) => join(folder, name))
        .filter((other) => other !== own && other.replace(/[0-9a-f]{6}$/, '') === prefix);
      if (!(await Promise.all(others.map(isListening))).includes(true)) {
        await work();
        for (const dead of others) rmSync(dead, { force: true });
        return;
      }
    } finally {
      claim.close();
    }
    await sleep(Math.random() * CLAIM_PAUSE_MS);
  }
  throw new Error('another program is taking it, and does not finish');
}

async function isListening(path: string): Promise<boolean> {
  try {
    return (await reach(path))?.destroy() !== undefined;
  } catch (error) {
    if (['EAGAIN', 'ECONNRESET'].includes(Object(error).code)) return true;
    throw error;
  }
}

async function reach(path: string): Promise<Socket | undefined> {
  try {
    const socket = connect(path);
    await once(socket, 'connect');
    return socket;
  } catch (error) {
    if (['ENOENT', 'ECONNREFUSED'].includes(Object(error).code)) return undefined;
    throw error;
  }
}

function readLine(socket: Socket, timeoutMs: number): Promise<string> {
  return new Promise((resolve, reject) => {
    let text = '';
    const timeOut = (): void => void socket.destroy(Object.assign(new Error('no answer'), { code: 'ETIMEDOUT' }));
    socket.setEncoding('utf8').setTimeout(timeoutMs, timeOut);
    socket.on('error', reject).on('close', () => reject(new Error('it hung up')));
    socket.on('data', (chunk: string) => {
      text += chunk;
      if (text.includes('\n')) resolve(text.slice(0, text.indexOf('\n')));
      if (text.length > MAX_LINE_BYTES) socket.destroy();
    });
  });
}
