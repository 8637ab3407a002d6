import { Duplex } from 'node:stream';
import { causeOf } from '../../../shared/errors.ts';

export interface SerialOptions {
  readonly path: string;
  readonly baudRate: number;
  readonly parity: 'none' | 'even' | 'odd';
  readonly stopBits: 1 | 2;
}

/** serialport's errors have a message but no code, so the code is inferred from the text. */
const SYSTEM_CODES: [RegExp, string][] = [
  [/no such file|file not found/i, 'ENOENT'],
  [/permission denied/i, 'EACCES'],
  [/cannot lock|resource busy|access denied/i, 'EBUSY'],
];

const closing = new Map<string, Promise<void>>();

/** An open serial port that behaves as a socket does: destroying it closes it, and unplugging it destroys it. */
export async function openSerialPort({ path, baudRate, parity, stopBits }: SerialOptions): Promise<Duplex> {
  const { SerialPort } = await import('serialport').catch((error) => {
    throw new Error(`a serial link needs the npm package serialport, which did not load: ${causeOf(error)}`);
  });
  // The port's lock lasts until it has closed.
  await closing.get(path);
  const port = new SerialPort({ path, baudRate, parity, stopBits, autoOpen: false });
  await new Promise<void>((resolve, reject) =>
    port.open((error) => {
      if (!error) return resolve();
      const code = SYSTEM_CODES.find(([pattern]) => pattern.test(error.message))?.[1];
      const cause = code === 'EBUSY' ? 'another program has the port' : error.message.replace(/^Error:? /, '');
      return reject(Object.assign(new Error(cause), { code }));
    }),
  );
  const stream = new Duplex({
    read: (): void => {},
    write: (chunk: Buffer, _: string, done: (error?: Error | null) => void): void => void port.write(chunk, done),
    destroy: (error: Error | null, done: (error: Error | null) => void): void => {
      const closed = new Promise<void>((resolve) => (port.isOpen ? port.close(() => resolve()) : resolve()));
      closing.set(path, closed);
      void closed.then(() => done(error));
    },
  });
  port.on('data', (chunk) => stream.push(chunk));
  for (const event of ['error', 'close']) port.on(event, () => stream.destroy());
  return stream;
}
