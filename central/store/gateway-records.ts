import type { Details } from '../../shared/protocol/messages.ts';
import type { Connection, Select } from './database.ts';

const MAX_STATES = 30;
/** While saving fails, news of further gateways is dropped. */
const MAX_UNSAVED = 20_000;

export interface StateChange {
  readonly timeMs: number;
  readonly state: string;
  readonly reason: string;
}

/** What is stored of one gateway. It is written when its state or its details change, not at every report. */
export interface GatewayRecord {
  /** Oldest first. */
  readonly states: readonly StateChange[];
  readonly heardAtMs?: number;
  readonly details?: Omit<Details, 'v' | 'type' | 'reading'> & { readonly receivedAtMs: number };
}

/** Reasons that differ only in their figures are one state. */
export function keyOfState({ state, reason }: Pick<StateChange, 'state' | 'reason'>): string {
  return `${state} ${reason.replace(/[-\d.]+/g, '')}`;
}

/** The `gateways` table. Only what is not yet saved is in memory. */
export class GatewayRecords {
  private readonly unsaved = new Map<string, GatewayRecord>();
  private readonly removed = new Set<string>();

  constructor(private readonly select: Select) {}

  get hasUnsaved(): boolean {
    return this.unsaved.size + this.removed.size > 0;
  }

  get(id: string): GatewayRecord | undefined {
    const [saved] = this.removed.has(id)
      ? []
      : this.select<{ json: string }>('SELECT json FROM gateways WHERE id = ?', id);
    const json = saved?.json;
    const news = this.unsaved.get(id);
    return news ? joined(json && JSON.parse(json), news) : json && JSON.parse(json);
  }

  /** Of those that are saved, and have not been removed since. */
  ids(): string[] {
    const [saved] = this.select<{ json: string }>('SELECT json_group_array(id) AS json FROM gateways');
    return (JSON.parse(saved?.json ?? '[]') as string[]).filter((id) => !this.removed.has(id));
  }

  add(id: string, news: GatewayRecord): void {
    if (this.unsaved.size < MAX_UNSAVED || this.unsaved.has(id))
      this.unsaved.set(id, joined(this.unsaved.get(id), news));
  }

  remove(id: string): void {
    this.unsaved.delete(id);
    this.removed.add(id);
  }

  /** Call in a transaction, and `markSaved` once that is committed. */
  write(database: Connection, forgetBeforeMs: number | null, runningMs: number): void {
    database.prepare('DELETE FROM gateways WHERE written_running_ms < ?').run([forgetBeforeMs]);
    for (const id of this.removed) database.prepare('DELETE FROM gateways WHERE id = ?').run([id]);
    const select = database.prepare('SELECT json FROM gateways WHERE id = ?').pluck();
    const put = database.prepare('REPLACE INTO gateways VALUES (?, ?, ?)');
    for (const [id, news] of this.unsaved) {
      const [json] = select.all([id]) as string[];
      put.run([id, runningMs, JSON.stringify(joined(json && JSON.parse(json), news))]);
    }
  }

  markSaved(): void {
    this.unsaved.clear();
    this.removed.clear();
  }
}

function joined(earlier: GatewayRecord | undefined, news: GatewayRecord): GatewayRecord {
  const states = [...(earlier?.states ?? [])];
  // After a restart, the first state that is seen is usually the last that was stored.
  for (const change of news.states)
    if (states.length === 0 || keyOfState(change) !== keyOfState(states[states.length - 1])) states.push(change);
  return { ...earlier, ...news, states: states.slice(-MAX_STATES) };
}
