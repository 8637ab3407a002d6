import type { Details } from '../../shared/protocol/messages.ts';
import type { Clock } from '../../shared/time/clock.ts';
import { MS_PER_MINUTE } from '../../shared/time/steps.ts';
import { MAX_GATEWAYS } from '../fleet/validator.ts';
import { type GatewayRecords, keyOfState } from '../store/gateway-records.ts';
import type { Gateway } from './documents.ts';

/** A reading is of its moment, and a household may have withdrawn its charge since. */
const READING_KEPT_MS = 10 * MS_PER_MINUTE;

interface Recent {
  stateKey?: string;
  onDetails?: () => void;
  reading?: { readonly values: Details['reading']; readonly atUptimeMs: number } | undefined;
}

/** Each gateway's past. States and details go to the database; readings stay in memory. */
export class GatewayHistory {
  private readonly recent = new Map<string, Recent>();

  constructor(
    private readonly records: GatewayRecords,
    private readonly clock: Pick<Clock, 'nowMs' | 'uptimeMs'>,
    private readonly onState: (gateway: Gateway) => void,
  ) {}

  noteState(gateway: Gateway): void {
    const { id, state, reason, lastHeard } = gateway;
    this.onState(gateway);
    const recent = this.recentOf(id);
    const key = keyOfState({ state, reason });
    if (key === recent.stateKey) return;
    recent.stateKey = key;
    const states = [{ timeMs: Math.floor(this.clock.nowMs()), state, reason }];
    this.records.add(id, { states, ...(lastHeard && { heardAtMs: Date.parse(lastHeard) }) });
  }

  /** Takes the whole list, and frees the memory of those that have left it. */
  review(gateways: readonly Gateway[]): void {
    const ids = new Set(gateways.map(({ id }) => id));
    for (const id of this.recent.keys()) if (!ids.has(id)) this.recent.delete(id);
    for (const gateway of gateways) this.noteState(gateway);
  }

  noteDetails(id: string, { v, type, reading, ...details }: Details): void {
    const receivedAtMs = Math.floor(this.clock.nowMs());
    this.records.add(id, { states: [], heardAtMs: receivedAtMs, details: { ...details, receivedAtMs } });
    const recent = this.recentOf(id);
    recent.reading = { values: reading, atUptimeMs: this.clock.uptimeMs() };
    recent.onDetails?.();
  }

  /** Settles when this gateway's next details have come. Only the latest caller is told. */
  nextDetails(id: string): Promise<void> {
    return new Promise((resolve) => {
      this.recentOf(id).onDetails = resolve;
    });
  }

  readingOf(id: string): Details['reading'] {
    const reading = this.recent.get(id)?.reading;
    return reading && this.clock.uptimeMs() - reading.atUptimeMs < READING_KEPT_MS ? reading.values : undefined;
  }

  forget(id: string): void {
    this.recent.delete(id);
    this.records.remove(id);
  }

  private recentOf(id: string): Recent {
    const recent = this.recent.get(id) ?? {};
    if (this.recent.size < MAX_GATEWAYS) this.recent.set(id, recent);
    return recent;
  }
}
