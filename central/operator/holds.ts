import { UserError } from '../../shared/errors.ts';
import type { HoldOrder } from '../../shared/protocol/messages.ts';
import type { Actor, LedgerParts } from './tube-ledger.ts';

const MAX_HOLDS = 20_000;
const FORGOTTEN_KEPT = 1000;

export interface HoldEntry extends HoldOrder {
  readonly sinceMs: number;
  readonly by: string;
  /** By then, any plan from before the hold has run out. */
  readonly planEndMs: number | null;
}

const ACTIONS = { released: 'release-home', excluded: 'exclude-home' };

/** The operator's last order for each home. A resume is kept too, for a gateway that was away when it was made. */
export class Holds {
  readonly entries = new Map<string, HoldEntry>();
  /** When the latest were forgotten, for a standby that was away. */
  forgotten: ReadonlyMap<string, number> = new Map();

  constructor(private readonly parts: Pick<LedgerParts, 'store' | 'clock' | 'commit'>) {
    this.load();
  }

  load(): void {
    const stored = this.parts.store.state<{ entries: [string, HoldEntry][]; forgotten?: [string, number][] }>('holds');
    this.entries.clear();
    for (const [id, entry] of stored?.entries ?? []) this.entries.set(id, entry);
    this.forgotten = new Map(stored?.forgotten);
  }

  set(id: string, { hold, note }: HoldOrder, planEndMs: number | null, actor: Actor): void {
    const { entries } = this;
    if (!entries.delete(id) && entries.size >= MAX_HOLDS) {
      const [resumed] = [...entries].find(([, entry]) => entry.hold === null) ?? [];
      if (resumed === undefined) throw new UserError(`${MAX_HOLDS} homes are held already; resume or forget some`);
      entries.delete(resumed);
    }
    entries.set(id, { hold, note, sinceMs: Math.floor(this.parts.clock.nowMs()), by: actor.name, planEndMs });
    this.commit(actor, hold ? ACTIONS[hold] : 'resume-home', note ? `${id}: ${note}` : id);
  }

  forget(id: string, actor: Actor): void {
    this.entries.delete(id);
    const others = [...this.forgotten].filter(([other]) => other !== id).slice(1 - FORGOTTEN_KEPT);
    this.forgotten = new Map([...others, [id, Math.floor(this.parts.clock.nowMs())]]);
    this.commit(actor, 'forget-home', id);
  }

  private commit(actor: Actor, action: string, detail: string): void {
    this.parts.commit(
      'holds',
      { version: 1, entries: [...this.entries], forgotten: [...this.forgotten] },
      actor,
      action,
      detail,
    );
  }
}
