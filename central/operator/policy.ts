import { closeSync, existsSync, fsyncSync, openSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { causeOf, UserError } from '../../shared/errors.ts';
import type { Log } from '../../shared/process/log.ts';
import type { Clock } from '../../shared/time/clock.ts';
import { formatInstant } from '../../shared/time/instant.ts';
import type { TimeSteps } from '../../shared/time/steps.ts';
import { TimeZone } from '../../shared/time/time-zone.ts';
import type { CoordinatorConfig } from '../config.ts';
import { describePreference, type Preference } from '../optimiser/preference.ts';
import type { Policy } from '../settings.ts';
import type { Store } from '../store/store.ts';
import type { Bounds, Per, Window } from '../tube/limit.ts';
import { packWindows, unpackWindows } from '../tube/packed-windows.ts';
import { endOf, resolveTube, type StepBounds, type TubeSources } from '../tube/resolve.ts';

export const MAX_EDITS = 2000;
const WINDOW_KEYS = ['fromMs', 'untilMs', 'lowerKw', 'upperKw', 'per'] as const;
/**
 * An empty file that marks the fleet as released. It can be created on a full disk, and survives a damaged database.
 */
const RELEASE_MARKER_FILE = 'released';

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

interface Choice {
  readonly preference: Preference;
  /**
   * The config's preference when the operator chose. If the config changes later, it wins and the choice is dropped.
   */
  readonly configured: Preference;
}

export interface PolicyParts {
  readonly timeSteps: TimeSteps;
  readonly store: Store;
  readonly clock: Pick<Clock, 'nowMs' | 'uptimeMs'>;
  readonly log: Log;
  readonly gridLimitAt: TubeSources['gridLimitAt'];
}

/**
 * The configured objective, and the operator's changes to it. Each change is audited and saved before the API replies.
 */
export class OperatorPolicy implements Policy {
  readonly householdWeight: number;
  released: boolean;
  /** When this process learned of the release. */
  releasedAtUptimeMs: number;
  upload: Upload | undefined;
  /** Counts the changes to the tube. */
  tubeRevision = 0;
  /** Counts all changes. */
  revision = 0;
  /** The bounds that were last handed to a plan or a survey. */
  lastBounds: readonly StepBounds[] = [];
  private choice: Choice | undefined;
  private readonly ledger: { lastId: number; edits: readonly Edit[] };
  private readonly zone: TimeZone;
  private readonly mark: string;

  constructor(
    private readonly config: CoordinatorConfig,
    private readonly parts: PolicyParts,
  ) {
    const { store } = parts;
    this.householdWeight = config.householdWeight;
    this.zone = TimeZone.named(config.timezone ?? 'UTC');
    this.mark = join(store.folder, RELEASE_MARKER_FILE);
    this.released = existsSync(this.mark) || store.state<boolean>('released') === true;
    this.releasedAtUptimeMs = parts.clock.uptimeMs();
    this.upload = uploadOf(store.state('upload'));
    this.ledger = store.state('edits') ?? { lastId: 0, edits: [] };
    this.choice = store.state('choice');
    if (this.choice && !isDeepStrictEqual(this.choice.configured, config.preference)) {
      this.choose(undefined, { name: 'config file', address: null });
    }
  }

  get preference(): Preference {
    return this.choice?.preference ?? this.config.preference;
  }

  get isChosen(): boolean {
    return this.choice !== undefined;
  }

  /** The edits that have not expired. */
  get edits(): Edit[] {
    const { timeSteps, clock } = this.parts;
    return this.ledger.edits.filter(
      ({ untilMs }) => endOf(untilMs) > timeSteps.startMs(timeSteps.stepAt(clock.nowMs())),
    );
  }

  bounds(firstStep: number, steps: number, homes: number): Bounds {
    this.lastBounds = this.tube(firstStep, steps, homes);
    return {
      lowerKw: this.lastBounds.map(({ lowerKw }) => lowerKw),
      upperKw: this.lastBounds.map(({ upperKw }) => upperKw),
    };
  }

  /** A snapshot, which later changes leave as it is. */
  get sources(): TubeSources {
    const { tube, fleetTube, dailyTube } = this.config;
    const own = { upload: this.upload?.windows ?? [], edits: this.ledger.edits };
    return { tube, fleetTube, dailyTube, zone: this.zone, gridLimitAt: this.parts.gridLimitAt, ...own };
  }

  tube(firstStep: number, steps: number, homes: number | undefined): StepBounds[] {
    return resolveTube(this.sources, this.parts.timeSteps, firstStep, steps, homes);
  }

  /** Sets the operator's preference. `undefined` returns to the configured one. */
  choose(preference: Preference | undefined, actor: Actor): void {
    const before = describePreference(this.preference);
    this.choice = preference === undefined ? undefined : { preference, configured: this.config.preference };
    const action = preference === undefined ? 'reset-preference' : 'set-preference';
    this.commit('choice', this.choice, actor, action, `${describePreference(this.preference)}, was ${before}`);
  }

  setReleased(released: boolean, actor: Actor): void {
    if (!this.released) this.releasedAtUptimeMs = this.parts.clock.uptimeMs();
    this.released = released;
    try {
      if (released) touch(this.mark, this.parts.store.folder);
      else rmSync(this.mark, { force: true });
    } catch (error) {
      this.parts.log.error(
        { file: this.mark, cause: causeOf(error) },
        'cannot create or remove the release marker file',
      );
    }
    const detail = released
      ? 'every gateway is told to release its battery'
      : 'batteries are steered from the next plan';
    this.commit('released', released, actor, released ? 'release' : 'resume', detail);
  }

  /** Returns the new edit's id. An expired edit is kept until its place is needed, since the clock may be wrong. */
  addEdit(window: Window, actor: Actor): number {
    const live = new Set(this.edits);
    if (live.size >= MAX_EDITS) throw new UserError(`there are already ${MAX_EDITS} edits; remove some`);
    const { edits } = this.ledger;
    const dropped = edits.length >= MAX_EDITS && edits.find((edit) => !live.has(edit));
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
    this.upload = upload;
    this.tubeRevision++;
    const detail = `${name}: ${windows.length} rows per ${per}, ${span}`;
    const stored = upload && { name, by: upload.by, per, packed: packWindows(windows).toString('base64') };
    this.commit('upload', stored, actor, upload ? 'upload' : 'remove-upload', detail);
  }

  private newEdit(window: Window, actor: Actor): Edit {
    return { ...window, id: ++this.ledger.lastId, by: actor.name };
  }

  private writeEdits(edits: readonly Edit[], actor: Actor, action: string, detail: string): void {
    this.ledger.edits = edits;
    this.tubeRevision++;
    this.commit('edits', this.ledger, actor, action, detail);
  }

  private commit(name: string, value: unknown, actor: Actor, action: string, detail: string): void {
    const { store, clock, log } = this.parts;
    const entry = { actor: actor.name, address: actor.address, action, detail };
    this.revision++;
    log.info(entry, 'a setting was changed');
    store.putState(name, value);
    store.putAudit({ timeMs: clock.nowMs(), ...entry });
    store.save();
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
    const time = (timeMs: number): string => formatInstant(timeMs, this.zone.offsetMinutes(timeMs));
    return `from ${time(fromMs)}${untilMs === null ? '' : ` until ${time(untilMs)}`}`;
  }
}

function uploadOf(stored: StoredUpload | undefined): Upload | undefined {
  if (!stored || 'windows' in stored) return stored;
  const { packed, ...rest } = stored;
  return { ...rest, windows: unpackWindows(Buffer.from(packed, 'base64'), rest.per) };
}

function touch(file: string, folder: string): void {
  closeSync(openSync(file, 'a'));
  if (process.platform === 'win32') return;
  const handle = openSync(folder, 'r');
  try {
    fsyncSync(handle);
  } finally {
    closeSync(handle);
  }
}
