import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import modbusSerial from 'modbus-serial';
import type { ModbusRTU } from 'modbus-serial/ModbusRTU.js';
import { causeOf } from '../../shared/errors.ts';
import { ModbusRefusal, type RegisterBus } from './register-bus.ts';

// The package's types describe an ES module, but it exports the class itself.
const ModbusClient = modbusSerial as unknown as typeof ModbusRTU;

export interface ModbusTcpOptions {
  readonly host: string;
  readonly port: number;
  readonly timeoutMs: number;
}

interface Connection {
  readonly socket: Socket;
  readonly client: Promise<ModbusRTU>;
}

/**
 * Modbus TCP with one request at a time, connecting when needed.
 *
 * modbus-serial leaves a request pending for ever if its socket is destroyed, reports no reset, and may never finish
 * closing. So the socket and the deadline are ours, and any failure but a refusal costs the connection, which also
 * rules out taking a late reply for a new one.
 */
export class ModbusTcpBus implements RegisterBus {
  private connection: Connection | undefined;
  private queue: Promise<unknown> = Promise.resolve();
  private closed = false;

  constructor(private readonly options: ModbusTcpOptions) {}

  read(unit: number, address: number, count: number): Promise<readonly number[]> {
    return this.enqueue(`reading register ${address} of unit ${unit}`, async (client) => {
      client.setID(unit);
      return (await client.readHoldingRegisters(address, count)).data;
    });
  }

  async write(unit: number, address: number, words: readonly number[]): Promise<void> {
    // The library would send NaN as 0 and 1.9 as 1.
    if (!words.every((word) => (word & 0xffff) === word)) throw new RangeError(`${words} is no register value`);
    await this.enqueue(`writing register ${address} of unit ${unit}`, (client): Promise<unknown> => {
      client.setID(unit);
      return words.length === 1 ? client.writeRegister(address, words[0]) : client.writeRegisters(address, [...words]);
    });
  }

  close(): void {
    this.closed = true;
    this.disconnect();
  }

  private enqueue<Result>(what: string, request: (client: ModbusRTU) => Promise<Result>): Promise<Result> {
    const result = this.queue.then(() => this.send(what, request));
    this.queue = result.catch(() => {});
    return result;
  }

  private async send<Result>(what: string, request: (client: ModbusRTU) => Promise<Result>): Promise<Result> {
    const { host, port, timeoutMs } = this.options;
    if (this.closed) throw new Error(`the link to ${host}:${port} is closed`);
    if (!this.connection || this.connection.socket.destroyed) this.connection = this.connect();
    const { socket, client } = this.connection;
    let giveUp: (cause: string) => void = () => {};
    const failure = new Promise<never>((_, reject) => {
      giveUp = (cause: string): void => reject(new Error(cause));
    });
    const timer = setTimeout(giveUp, timeoutMs, `no answer within ${timeoutMs} ms`);
    const onClose = (): void => giveUp('the connection was closed');
    socket.once('close', onClose);
    try {
      return await Promise.race([client.then(request), failure]);
    } catch (error) {
      const { modbusCode } = Object(error) as { modbusCode?: number };
      if (modbusCode !== undefined) throw new ModbusRefusal(modbusCode, what);
      this.disconnect();
      throw new Error(`${host}:${port}, ${what}: ${causeOf(error)}`);
    } finally {
      clearTimeout(timer);
      socket.off('close', onClose);
    }
  }

  private connect(): Connection {
    const socket = connect({ host: this.options.host, port: this.options.port, noDelay: true });
    socket.on('error', () => {});
    const client = once(socket, 'connect').then(async () => {
      const linked = new ModbusClient();
      await linked.linkTCP(socket, { port: this.options.port });
      return linked;
    });
    return { socket, client };
  }

  private disconnect(): void {
    this.connection?.socket.destroy();
    this.connection = undefined;
  }
}
