import { quote, UserError } from '../../shared/errors.ts';
import { plural } from '../../shared/numbers.ts';
import type { CoordinatorConfig } from '../config.ts';
import type { ListedFeeder } from '../feeders/list.ts';
import { SIDES, type Side } from '../tube/limit.ts';
import type { TubeSources } from '../tube/resolve.ts';
import { type Actor, type LedgerParts, TubeLedger } from './tube-ledger.ts';

/** Of all the feeders' uploads and edits together. */
const MAX_FEEDER_WINDOWS = 500_000;
/** For each feeder. They count towards that total, and the operator cannot see them, so they must never fill it. */
const EXPIRED_EDITS_KEPT = 100;

export interface StoredList {
  readonly version: 1;
  readonly by: string;
  readonly feeders: readonly ListedFeeder[];
}

export interface RegisteredFeeder extends ListedFeeder {
  /** The limits of its entry or, on a side that the entry leaves open, those of the config. */
  readonly standing: Pick<ListedFeeder, Side>;
  readonly tube: TubeLedger;
}

export interface RegisterParts extends LedgerParts {
  /** The grid operator's limit on the fleet, or on a target. */
  readonly gridLimitAt: (fromMs: number, toMs: number, target?: string) => ReturnType<TubeSources['gridLimitAt']>;
}

/**
 * The feeders in force: the operator's list if there is one, or else the config's. Limits go by a feeder's name, so
 * its schedules, upload and edits outlast a change of the list.
 */
export class FeederRegister {
  byName: ReadonlyMap<string, RegisteredFeeder> = new Map();
  stored: StoredList | undefined;

  constructor(
    private readonly configured: CoordinatorConfig['feeders'],
    private readonly parts: RegisterParts,
  ) {
    this.load();
  }

  load(): void {
    this.stored = this.parts.store.state('feeders');
    this.index();
  }

  get list(): readonly ListedFeeder[] {
    return this.stored?.feeders ?? this.configured.map(({ tube: _, dailyTube: __, ...feeder }) => feeder);
  }

  get openadrTargets(): string[] {
    return [...new Set([...this.byName.values()].flatMap(({ openadrTarget }) => openadrTarget ?? []))];
  }

  /** The list must have passed `problemsOfList`. `undefined` returns to the config's. */
  replace(feeders: readonly ListedFeeder[] | undefined, actor: Actor, action: string, subject: string): void {
    this.stored = feeders && { version: 1, by: actor.name, feeders };
    const before = this.byName.size;
    this.index();
    const gateways = this.list.reduce((sum, feeder) => sum + feeder.gateways.length, 0);
    const size = `${plural(this.byName.size, 'feeder')} with ${plural(gateways, 'gateway')}, in place of ${before}`;
    this.parts.commit('feeders', this.stored, actor, action, `${subject}; ${size}`);
  }

  private index(): void {
    const { parts } = this;
    const configured = new Map(this.configured.map((feeder) => [feeder.name, feeder]));
    const entries = this.list.map((feeder): [string, RegisteredFeeder] => {
      const { name, openadrTarget: target } = feeder;
      const own = configured.get(name);
      const [lowerKw, upperKw] = [feeder.lowerKw ?? own?.lowerKw, feeder.upperKw ?? own?.upperKw];
      const standing = { lowerKw, upperKw };
      const sources = {
        totalsOnly: true,
        standing: SIDES.map((side) => ({
          [side]: standing[side],
          per: 'fleet' as const,
          source: standing[side] === own?.[side] ? 'config' : 'list',
        })),
        tube: [],
        fleetTube: own?.tube ?? [],
        dailyTube: own?.dailyTube ?? [],
        gridLimitAt: (fromMs: number, toMs: number): ReturnType<TubeSources['gridLimitAt']> =>
          target === undefined ? undefined : parts.gridLimitAt(fromMs, toMs, target),
      };
      const place = {
        key: `:feeder:${name}`,
        label: `feeder ${quote(name)}: `,
        admit: this.admit,
        expiredKept: EXPIRED_EDITS_KEPT,
      };
      const tube = this.byName.get(name)?.tube ?? new TubeLedger(sources, parts, place);
      tube.configured = sources;
      return [name, { ...feeder, standing, tube }];
    });
    this.byName = new Map(entries);
  }

  private readonly admit = (addedWindows: number): void => {
    const held = [...this.byName.values()].reduce((sum, { tube }) => sum + tube.size, 0);
    if (addedWindows > 0 && held + addedWindows > MAX_FEEDER_WINDOWS) {
      throw new UserError(`the feeders' uploads and edits may have ${MAX_FEEDER_WINDOWS} rows in all; remove some`);
    }
  };
}
