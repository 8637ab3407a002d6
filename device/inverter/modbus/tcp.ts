import { EventEmitter, once } from 'node:events';
import { connect, type Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { ModbusRTU } from 'modbus-serial/ModbusRTU.js';
import { ADDRESS_ATTEMPT_MS } from '../../../shared/network.ts';
import { clientOn, withCrc } from './library.ts';
import { type Connection, ModbusLink, type Pacing } from './link.ts';

/** Transaction ID, protocol ID and length. The unit and the function code follow. */
const HEADER_BYTES = 6;
const CRC_BYTES = 2;
const MAX_PENDING_BYTES = 1024;
/** How long the last byte of an exception is waited for. */
const REST_MS = 250;

export interface ModbusTcpOptions extends Pacing {
  readonly host: string;
  readonly port: number;
}

/** Modbus TCP. A timeout closes the connection, so a late reply is never taken for the next one. */
export class ModbusTcpBus extends ModbusLink {
  constructor(private readonly options: ModbusTcpOptions) {
    super(`${options.host}:${options.port}`, options, 0);
  }

  protected connect(Client: typeof ModbusRTU): Connection {
    const stream = openTcp(this.options);
    return { stream, client: once(stream, 'connect').then(() => clientOn(new TcpFrames(stream), Client)) };
  }
}

/** The link's timeout covers all of a host's addresses, so a dead one gets only a part of it. */
export function openTcp({ host, port, timeoutMs }: ModbusTcpOptions): Socket {
  const autoSelectFamilyAttemptTimeout = Math.min(ADDRESS_ATTEMPT_MS, Math.ceil(timeoutMs / 3));
  return connect({ host, port, noDelay: true, autoSelectFamilyAttemptTimeout });
}

/**
 * The port that modbus-serial writes RTU frames to. A reply is framed by its function code and byte count, because
 * Sungrow and GoodWe devices put a wrong length in the header.
 */
class TcpFrames extends EventEmitter {
  private transaction = 0;
  /** The transaction and protocol IDs that the awaited reply begins with. */
  private head: Buffer | undefined;
  private pending = Buffer.alloc(0);
  private restTimer: NodeJS.Timeout | undefined;

  constructor(private readonly stream: Duplex) {
    super();
    stream.on('data', (chunk: Buffer) => this.receive(chunk));
  }

  write(frame: Buffer): void {
    const request = Buffer.concat([Buffer.alloc(HEADER_BYTES), frame.subarray(0, -CRC_BYTES)]);
    this.transaction = (this.transaction % 0xffff) + 1;
    request.writeUInt16BE(this.transaction, 0);
    request.writeUInt16BE(request.length - HEADER_BYTES, 4);
    this.head = request.subarray(0, 4);
    this.pending = Buffer.alloc(0);
    this.stream.write(request);
  }

  private receive(chunk: Buffer): void {
    if (!this.head) return;
    clearTimeout(this.restTimer);
    this.pending = Buffer.concat([this.pending, chunk]).subarray(-MAX_PENDING_BYTES);
    const at = this.pending.indexOf(this.head);
    const reply = this.pending.subarray(at + HEADER_BYTES);
    if (at < 0 || reply.length < 2) return;
    const [, code, dataBytes = 0] = reply;
    const bytes = code & 0x80 ? 3 : code <= 4 ? 3 + dataBytes : 6;
    if (reply.length >= bytes) this.pass(reply.subarray(0, bytes));
    // An exception may lack its code. The client then refuses it, long before the timeout.
    else if (code & 0x80) this.restTimer = setTimeout(() => this.pass(reply), REST_MS).unref();
  }

  private pass(reply: Buffer): void {
    this.head = undefined;
    this.emit('data', withCrc(reply));
  }
}
