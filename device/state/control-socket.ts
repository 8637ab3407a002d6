import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, mkdirSync, realpathSync, rmSync } from 'node:fs';
import { connect, createServer, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { causeOf, UserError } from '../../shared/errors.ts';

// Two programs must never command one inverter. The lock is a listening socket, because that dies with its process;
// the same socket carries the requests of `status`, `release` and `resume`.

const MAX_SOCKET_PATH_BYTES = 100;
const MAX_LINE_BYTES = 65_536;
const ANSWER_TIMEOUT_MS = 30_000;

export interface ControlSocket {
  /** Answers each line that `queryGateway` sends. Until this is called, the answer is `null`. */
  serve(answer: (question: string) => Promise<unknown>): void;
  release(): void;
}

export async function openControlSocket(stateDir: string): Promise<ControlSocket> {
  let answer = async (_: string): Promise<unknown> => null;
  const server = createServer((socket) => {
    void readLine(socket)
      .then(async (question) => socket.end(`${JSON.stringify(await answer(question))}\n`))
      .catch(() => socket.destroy());
  });
  try {
    mkdirSync(stateDir, { recursive: true, mode: 0o700 });
    const path = socketPathOf(stateDir);
    const holder = await reach(stateDir);
    holder?.destroy();
    if (holder) throw new UserError(`${stateDir}: a gateway is running with this stateDir; stop it first`);
    if (process.platform !== 'win32') rmSync(path, { force: true });
    await once(server.listen(path), 'listening');
    if (process.platform !== 'win32') chmodSync(path, 0o600);
  } catch (error) {
    throw error instanceof UserError
      ? error
      : new UserError(`${stateDir}: cannot use it as stateDir: ${causeOf(error)}`);
  }
  server.unref();
  return {
    serve(given: typeof answer): void {
      answer = given;
    },
    release: (): void => void server.close(),
  };
}

/** The running gateway's answer, or `undefined` if nothing holds the folder. */
export async function queryGateway(stateDir: string, question: string): Promise<unknown> {
  try {
    const socket = await reach(stateDir);
    socket?.write(`${question}\n`);
    return socket && JSON.parse(await readLine(socket).finally(() => socket.destroy()));
  } catch (error) {
    throw new UserError(`${stateDir}: cannot reach the gateway: ${causeOf(error)}`);
  }
}

async function reach(stateDir: string): Promise<Socket | undefined> {
  try {
    const socket = connect(socketPathOf(stateDir));
    await once(socket, 'connect');
    return socket;
  } catch (error) {
    if (['ENOENT', 'ECONNREFUSED'].includes((error as NodeJS.ErrnoException).code ?? '')) return undefined;
    throw error;
  }
}

function readLine(socket: Socket): Promise<string> {
  return new Promise((resolve, reject) => {
    let text = '';
    socket.setEncoding('utf8').setTimeout(ANSWER_TIMEOUT_MS, () => socket.destroy(new Error('it does not answer')));
    socket.on('error', reject).on('close', () => reject(new Error('it hung up')));
    socket.on('data', (chunk: string) => {
      text += chunk;
      if (text.includes('\n')) resolve(text.slice(0, text.indexOf('\n')));
      if (text.length > MAX_LINE_BYTES) socket.destroy();
    });
  });
}

function socketPathOf(stateDir: string): string {
  const folder = realpathSync(stateDir);
  const path = join(folder, 'gateway.sock');
  const name = `evenkeel-${createHash('sha256').update(folder).digest('hex').slice(0, 16)}`;
  if (process.platform === 'win32') return `\\\\.\\pipe\\${name}`;
  return Buffer.byteLength(path) <= MAX_SOCKET_PATH_BYTES ? path : join(tmpdir(), `${name}.sock`);
}
