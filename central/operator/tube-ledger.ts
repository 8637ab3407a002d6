import { UserError } from '../../shared/errors.ts';
import type { Clock } from '../../shared/time/clock.ts';
import type { TimeSteps } from '../../shared/time/steps.ts';
import type { TimeZone } from '../../shared/time/time-zone.ts';
import type { Store } from '../store/store.ts';
import type { Per, Window } from '../tube/limit.ts';
import { packWindows, unpackWindows } from '../tube/packed-windows.ts';
import { endOf, resolveTube, type StepBounds, type TubeSources } from '../tube/resolve.ts';

export const MAX_EDITS = 2000;
const WINDOW_KEYS = ['fromMs', 'untilMs', 'lowerKw', 'upperKw', 'per'] as const;

/** Who made a change. */
export interface Actor {
  readonly name: string;
  readonly address: string | null;
}

export interface Edit extends Window {
  readonly id: number;
  readonly by: string;
}

export interface Upload {
  readonly name: string;
  readonly by: string;
  readonly per: Per;
  readonly windows: readonly Window[];
}

/** The first format of the database lists the windows; later ones pack them, in Base64. */
type StoredUpload = Upload | (Omit<Upload, 'windows'> & { readonly packed: string });

export interface LedgerParts {
  readonly timeSteps: TimeSteps;
  readonly zone: TimeZone;
  readonly store: Store;
  readonly clock: Pick<Clock, 'nowMs'>;
  /** Saves and audits a change of any bound. */
  commit(stateName: string, value: unknown, actor: Actor, action: string, detail: string): void;
}

/** What sets one ledger apart from the others. */
interface Place {
  /** Ends the names of its states in the store. */
  readonly key: string;
  /** Begins its entries in the audit log. */
  readonly label: string;
  /** Throws if there is no room for so many more rows or edits. */
  readonly admit?: (addedWindows: number) => void;
  /** With this many expired edits, a new edit takes the place of one. */
  readonly expiredKept?: number;
}

/** The sources of one set of bounds, with the operator's upload and edits: the tube's, or those of a firm limit. */
export class TubeLedger {
  upload: Upload | undefined;
  private ledger: { lastId: number; edits: readonly Edit[] } = { lastId: 0, edits: [] };

  constructor(
    public configured: Omit<TubeSources, 'zone' | 'upload' | 'edits'>,
    private readonly parts: LedgerParts,
    private readonly place: Place,
  ) {
    this.load();
  }

  get stateNames(): string[] {
    return [`upload${this.place.key}`, `edits${this.place.key}`];
  }

  load(): void {
    const { store } = this.parts;
    this.upload = uploadOf(store.state(`upload${this.place.key}`));
    this.ledger = store.state(`edits${this.place.key}`) ?? this.ledger;
  }

  /** The edits that have not expired. */
  get edits(): Edit[] {
    const { timeSteps, clock } = this.parts;
    return this.ledger.edits.filter(
      ({ untilMs }) => endOf(untilMs) > timeSteps.startMs(timeSteps.stepAt(clock.nowMs())),
    );
  }

  /** Its rows and edits. */
  get size(): number {
    return (this.upload?.windows.length ?? 0) + this.ledger.edits.length;
  }

  /** A snapshot, which later changes leave as it is. */
  get sources(): TubeSources {
    const edits = this.asApplied(this.ledger.edits);
    return { ...this.configured, zone: this.parts.zone, upload: this.upload?.windows ?? [], edits };
  }

  /**
   * An edit that has begun counts from the start of its step. A step takes its tightest minute, so an edit could not
   * otherwise undo a mistake until the next one.
   */
  asApplied(edits: readonly Window[]): Window[] {
    const { timeSteps, clock } = this.parts;
    return edits.map((edit) => {
      const step = timeSteps.stepAt(edit.fromMs);
      const fillsStep = edit.fromMs <= clock.nowMs() && endOf(edit.untilMs) >= timeSteps.startMs(step + 1);
      return fillsStep ? { ...edit, fromMs: timeSteps.startMs(step) } : edit;
    });
  }

  resolve(firstStep: number, steps: number, homes: number | undefined): StepBounds[] {
    return resolveTube(this.sources, this.parts.timeSteps, firstStep, steps, homes);
  }

  /** Returns the new edit's id. An expired edit is kept until its place is needed, since the clock may be wrong. */
  addEdit(window: Window, actor: Actor): number {
    const live = new Set(this.edits);
    if (live.size >= MAX_EDITS) throw new UserError(`there are already ${MAX_EDITS} edits; remove some`);
    const { edits } = this.ledger;
    const isFull = edits.length >= MAX_EDITS || edits.length - live.size >= (this.place.expiredKept ?? Infinity);
    const dropped = isFull && edits.find((edit) => !live.has(edit));
    const added = this.newEdit(window, actor);
    this.writeEdits([...edits.filter((edit) => edit !== dropped), added], actor, 'add-edit', this.describe(window));
    return added.id;
  }

  /** An edit that comes back unchanged under its id keeps that id and its author. */
  replaceEdits(windows: readonly (Window & { readonly id?: number | undefined })[], actor: Actor): void {
    const shown = windows.slice(0, 3).map((window) => `; ${this.describe(window)}`);
    const detail = `${windows.length} in place of ${this.edits.length}${shown.join('')}${windows.length > 3 ? '; …' : ''}`;
    const known = new Map<number | undefined, Edit>(this.ledger.edits.map((edit) => [edit.id, edit]));
    const edits = windows.map(({ id, ...window }) => {
      const edit = known.get(id);
      known.delete(id);
      return edit && WINDOW_KEYS.every((key) => edit[key] === window[key]) ? edit : this.newEdit(window, actor);
    });
    this.writeEdits(edits, actor, 'replace-edits', detail);
  }

  /** False if there is no such edit. */
  removeEdit(id: number, actor: Actor): boolean {
    const gone = this.edits.find((edit) => edit.id === id);
    if (!gone) return false;
    const kept = this.ledger.edits.filter((edit) => edit !== gone);
    this.writeEdits(kept, actor, 'remove-edit', this.describe(gone));
    return true;
  }

  setUpload(upload: Upload | undefined, actor: Actor): void {
    const subject = upload ?? this.upload;
    if (!subject) return;
    const { name, windows, per } = subject;
    const span = this.describeSpan(windows[0].fromMs, windows[windows.length - 1].untilMs);
    this.place.admit?.((upload?.windows.length ?? 0) - (this.upload?.windows.length ?? 0));
    this.upload = upload;
    const detail = `${name}: ${windows.length} rows per ${per}, ${span}`;
    const stored = upload && { name, by: upload.by, per, packed: packWindows(windows).toString('base64') };
    this.parts.commit(
      `upload${this.place.key}`,
      stored,
      actor,
      upload ? 'upload' : 'remove-upload',
      this.place.label + detail,
    );
  }

  private newEdit(window: Window, actor: Actor): Edit {
    return { ...window, id: ++this.ledger.lastId, by: actor.name };
  }

  private writeEdits(edits: readonly Edit[], actor: Actor, action: string, detail: string): void {
    this.place.admit?.(edits.length - this.ledger.edits.length);
    this.ledger.edits = edits;
    this.parts.commit(`edits${this.place.key}`, this.ledger, actor, action, this.place.label + detail);
  }

  private describe({ lowerKw, upperKw, per, fromMs, untilMs }: Window): string {
    const sides = [
      lowerKw === undefined ? [] : `at least ${lowerKw}`,
      upperKw === undefined ? [] : `at most ${upperKw}`,
    ];
    const scope = per === 'home' ? 'per home' : 'in total';
    return `${sides.flat().join(' and ')} kW ${scope}, ${this.describeSpan(fromMs, untilMs)}`;
  }

  private describeSpan(fromMs: number, untilMs: number | null): string {
    const { zone } = this.parts;
    return `from ${zone.format(fromMs)}${untilMs === null ? '' : ` until ${zone.format(untilMs)}`}`;
  }
}

function uploadOf(stored: StoredUpload | undefined): Upload | undefined {
  if (!stored || 'windows' in stored) return stored;
  const { packed, ...rest } = stored;
  return { ...rest, windows: unpackWindows(Buffer.from(packed, 'base64'), rest.per) };
}
