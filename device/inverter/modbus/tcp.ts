import { once } from 'node:events';
import { connect } from 'node:net';
import type { ModbusRTU } from 'modbus-serial/ModbusRTU.js';
import { type Connection, ModbusLink, type Pacing } from './link.ts';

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
    const { host, port } = this.options;
    const stream = connect({ host, port, noDelay: true });
    const client = once(stream, 'connect').then(async () => {
      const linked = new Client();
      await linked.linkTCP(stream, { port });
      return linked;
    });
    return { stream, client };
  }
}
