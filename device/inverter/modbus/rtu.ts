import { EventEmitter, once } from 'node:events';
import type { Duplex } from 'node:stream';
import type { ModbusRTU } from 'modbus-serial/ModbusRTU.js';
import { clientOn } from './library.ts';
import { type Connection, ModbusLink, type Pacing } from './link.ts';
import { openSerialPort, type SerialOptions } from './serial-port.ts';
import { type ModbusTcpOptions, openTcp } from './tcp.ts';

// An RTU reply has no transaction id. So after a timeout the link stays silent for another timeout, and discards
// whatever arrives meanwhile.

const EXCEPTION_BYTES = 5;
const WRITE_REPLY_BYTES = 8;
const MAX_PENDING_BYTES = 1024;
/** The silence between two frames: 3.5 characters of 11 bits. */
const SILENT_BITS = 38.5;

export class ModbusSerialBus extends ModbusLink {
  constructor(private readonly options: SerialOptions & Pacing) {
    const gapMs = Math.max(options.gapMs ?? 0, 2, (1000 * SILENT_BITS) / options.baudRate);
    super(options.path, { ...options, gapMs }, options.timeoutMs);
  }

  /** Opening a port empties its buffers. */
  protected async connect(Client: typeof ModbusRTU): Promise<Connection> {
    const stream = await openSerialPort(this.options);
    return { stream, client: clientOn(new RtuFrames(stream), Client) };
  }
}

/** RTU frames through a serial server that passes bytes on as they are. */
export class ModbusRtuOverTcpBus extends ModbusLink {
  constructor(private readonly options: ModbusTcpOptions) {
    super(`${options.host}:${options.port}`, options, options.timeoutMs);
  }

  protected connect(Client: typeof ModbusRTU): Connection {
    const stream = openTcp(this.options);
    return { stream, client: once(stream, 'connect').then(() => clientOn(new RtuFrames(stream), Client)) };
  }
}

/** The port that modbus-serial writes to. It passes on one whole frame that fits the request, and nothing else. */
class RtuFrames extends EventEmitter {
  private request: Buffer | undefined;
  private pending = Buffer.alloc(0);

  constructor(private readonly stream: Duplex) {
    super();
    stream.on('data', (chunk: Buffer) => this.receive(chunk));
  }

  write(request: Buffer): void {
    this.request = request;
    this.pending = Buffer.alloc(0);
    this.stream.write(request);
  }

  private receive(chunk: Buffer): void {
    const { request } = this;
    if (!request) return;
    const pending = Buffer.concat([this.pending, chunk]).subarray(-MAX_PENDING_BYTES);
    this.pending = pending;
    const isRead = request[1] <= 4;
    const dataBytes = 2 * request.readUInt16BE(4);
    const head = isRead ? Buffer.from([request[0], request[1], dataBytes]) : request.subarray(0, 6);
    // Noise may come before the reply. What looks like an exception inside the reply's data is data.
    const replyAt = pending.indexOf(head);
    const refusalAt = pending.indexOf(Buffer.from([request[0], request[1] | 0x80]));
    const isRefusal = refusalAt >= 0 && (replyAt < 0 || refusalAt < replyAt);
    const [at, bytes] = isRefusal
      ? [refusalAt, EXCEPTION_BYTES]
      : [replyAt, isRead ? head.length + dataBytes + 2 : WRITE_REPLY_BYTES];
    if (at < 0 || pending.length < at + bytes) return;
    this.request = undefined;
    this.emit('data', pending.subarray(at, at + bytes));
  }
}
