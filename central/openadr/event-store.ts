import { causeOf, quote } from '../../shared/errors.ts';
import type { Log } from '../../shared/process/log.ts';
import { MS_PER_DAY, MS_PER_MINUTE } from '../../shared/time/steps.ts';
import type { OpenAdrSettings } from './config.ts';
import { type GridEvent, hasLimits, readEvent, weightOf } from './event.ts';
import type { Listing } from './listing.ts';
import { isCancelled } from './timing.ts';
import { type Listed, type WireEvent, wireEvent } from './wire.ts';

/** How long a finished event and the measurements are kept, for reports that are still owed. */
export const KEPT_MS = 7 * MS_PER_DAY;
const MAX_WEIGHT = 50_000;
/** The server's clock may be this far ahead of ours when it drops a finished event. */
const SKEW_MS = MS_PER_MINUTE;

/** The events that we hold, kept in step with the server's list. */
export class EventStore {
  events: readonly GridEvent[] = [];
  /** Problems with the events in the latest list. */
  problems: readonly string[] = [];

  constructor(
    private readonly settings: OpenAdrSettings,
    private readonly log: Log,
  ) {}

  /** Events that have not ended. If one is missing from the server's list, it was cancelled. */
  unfinished(nowMs: number): GridEvent[] {
    return this.events.filter(({ timing }) => timing.toMs - timing.shiftMs > nowMs + SKEW_MS);
  }

  update(listing: Listing, nowMs: number): void {
    const known = new Map(this.events.map((event) => [event.wire.id, event]));
    const unfinished = new Set(this.unfinished(nowMs));
    const events = this.events.filter(
      (event) => !listing.events.has(event.wire.id) && !unfinished.has(event) && event.timing.toMs > nowMs - KEPT_MS,
    );
    const problems: string[] = [];
    let weight = 0;
    for (const [id, item] of listing.events) {
      let event = known.get(id);
      try {
        const fresh = this.read(item, listing, event, nowMs);
        const added = fresh && fresh.timing.toMs > nowMs ? weightOf(fresh) : 0;
        if (weight + added > MAX_WEIGHT) throw new Error(`with it the events hold more than ${MAX_WEIGHT} values`);
        weight += added;
        event = fresh;
        // An event with no duration ends at once, so report its problem for a day from its start.
        if (event?.flaw && nowMs < Math.max(event.timing.toMs, event.timing.fromMs + MS_PER_DAY)) {
          problems.push(`event ${quote(id)}: ${event.flaw}`);
        }
      } catch (error) {
        problems.push(`event ${quote(id)}: ${causeOf(error)}${event ? '; its earlier version holds' : ''}`);
      }
      // An event that starts on receipt is kept while listed: if forgotten, it would start again.
      if (event && (event.timing.toMs > nowMs - KEPT_MS || event.timing.startsWhenSeen)) events.push(event);
    }
    this.logChanges(known, events, nowMs);
    this.events = events;
    this.problems = problems;
  }

  /** `undefined` for an event that is cancelled, has no limits or report requests, or targets other clients. */
  private read(
    item: Listed,
    { programs }: Listing,
    known: GridEvent | undefined,
    nowMs: number,
  ): GridEvent | undefined {
    const { data: wire, error } = wireEvent.safeParse(item);
    if (!wire) throw new Error(`${error.issues[0].path.join('.')}: ${error.issues[0].message}`);
    if (isCancelled(wire) || !(hasLimits(wire) || wire.reportDescriptors?.length) || !this.isForUs(wire))
      return undefined;
    const inherited = programs.find(({ id }) => id === wire.programID)?.payloadDescriptors ?? [];
    return readEvent(
      { ...wire, payloadDescriptors: [...(wire.payloadDescriptors ?? []), ...inherited] },
      {
        seenAtMs: known?.timing.startsWhenSeen ? known.choices.seenAtMs : nowMs,
        draw: known?.choices.draw ?? 2 * Math.random() - 1,
      },
    );
  }

  /** Filters by target, because a 3.0 server sends every client all events. */
  private isForUs({ targets }: WireEvent): boolean {
    const { targets: ours, targetType } = this.settings;
    if (!targets?.length) return true;
    if (ours.length === 0) throw new Error('it is for certain targets, and openadr.targets names none');
    return targets.some((target) =>
      typeof target === 'string'
        ? ours.includes(target)
        : target.type === targetType && target.values.some((value) => ours.includes(String(value))),
    );
  }

  private logChanges(known: ReadonlyMap<string, GridEvent>, events: readonly GridEvent[], nowMs: number): void {
    for (const { wire, timing, limits } of events) {
      const before = known.get(wire.id)?.wire;
      if (timing.toMs <= nowMs || JSON.stringify(before) === JSON.stringify(wire)) continue;
      this.log.info({ event: wire.id, limits: limits.length }, `an OpenADR event ${before ? 'changed' : 'arrived'}`);
    }
    const kept = new Set(events.map(({ wire }) => wire.id));
    for (const [id, { timing }] of known) {
      if (!kept.has(id) && timing.toMs > nowMs) this.log.info({ event: id }, 'an OpenADR event was cancelled');
    }
  }
}
