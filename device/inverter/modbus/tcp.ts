import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import type { ModbusRTU } from 'modbus-serial/ModbusRTU.js';
import { ADDRESS_ATTEMPT_MS } from '../../../shared/network.ts';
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
    const { port } = this.options;
    const stream = openTcp(this.options);
    const client = once(stream, 'connect').then(async () => {
      const linked = new Client();
      await linked.linkTCP(stream, { port });
      return linked;
    });
    return { stream, client };
  }
}

/** The link's timeout covers all of a host's addresses, so a dead one gets only a part of it. */
export function openTcp({ host, port, timeoutMs }: ModbusTcpOptions): Socket {
  const autoSelectFamilyAttemptTimeout = Math.min(ADDRESS_ATTEMPT_MS, Math.ceil(timeoutMs / 3));
  return connect({ host, port, noDelay: true, autoSelectFamilyAttemptTimeout });
}
