import { randomInt } from 'node:crypto';
import type { GatewayStatusFields } from './messages.ts';

/** A random number for a session, a poll or a release: short on the wire, and too rare to be met twice. */
export function randomId(): number {
  return randomInt(1e9);
}

/** The fields by which a coordinator orders a gateway's reports, with neither end's clock. */
export class ReportStamp {
  session = randomId();
  poll: number | undefined;
  private seq = 0;

  next(): Pick<GatewayStatusFields, 'session' | 'seq' | 'poll'> {
    const { session, poll } = this;
    return { session, seq: ++this.seq, ...(poll !== undefined && { poll }) };
  }
}
