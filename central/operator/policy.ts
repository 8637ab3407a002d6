import { closeSync, existsSync, openSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { causeOf } from '../../shared/errors.ts';
import { syncFolder } from '../../shared/files/atomic-write.ts';
import type { Log } from '../../shared/process/log.ts';
import type { Clock } from '../../shared/time/clock.ts';
import type { TimeSteps } from '../../shared/time/steps.ts';
import { TimeZone } from '../../shared/time/time-zone.ts';
import type { CoordinatorConfig } from '../config.ts';
import type { FirmLimits } from '../optimiser/firm-limits.ts';
import { describePreference, type Preference } from '../optimiser/preference.ts';
import type { Policy } from '../settings.ts';
import { WHOLE_FLEET } from '../store/limit-rows.ts';
import type { Store } from '../store/store.ts';
import type { Bounds } from '../tube/limit.ts';
import type { StepBounds } from '../tube/resolve.ts';
import { FeederRegister, type RegisterParts } from './feeder-register.ts';
import { Holds } from './holds.ts';
import { type Change, SettingStamps, type Stamp } from './setting-stamps.ts';
import { type Actor, type LedgerParts, TubeLedger } from './tube-ledger.ts';

/**
 * An empty file that marks the fleet as released. It can be created on a full disk, and survives a damaged database.
 */
const RELEASE_MARKER_FILE = 'released';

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
  readonly gridLimitAt: RegisterParts['gridLimitAt'];
}

/**
 * The configured objective, and the operator's changes to it. Each change is audited and saved before the API replies.
 */
export class OperatorPolicy implements Policy {
  readonly householdWeight: number;
  released: boolean;
  /** When this process learned of the release. */
  releasedAtUptimeMs: number;
  readonly tube: TubeLedger;
  /** The whole fleet's firm limit. */
  readonly firm: TubeLedger;
  readonly feeders: FeederRegister;
  readonly holds: Holds;
  readonly stamps: SettingStamps;
  readonly zone: TimeZone;
  /** Called once a change that was made here is saved. */
  onChange = (): void => {};
  /** Counts the changes to the tube, the firm limits and the feeders. */
  tubeRevision = 0;
  /** Counts all changes. */
  revision = 0;
  /** The bounds that were last handed to a plan or a survey. */
  lastBounds: readonly StepBounds[] = [];
  /** The same of the firm limits, by feeder or `WHOLE_FLEET`. */
  lastFirmBounds: ReadonlyMap<string, readonly StepBounds[]> = new Map();
  private choice: Choice | undefined;
  private readonly mark: string;

  constructor(
    private readonly config: CoordinatorConfig,
    private readonly parts: PolicyParts,
  ) {
    const { store, gridLimitAt } = parts;
    this.householdWeight = config.householdWeight;
    this.zone = TimeZone.named(config.timezone ?? 'UTC');
    this.mark = join(store.folder, RELEASE_MARKER_FILE);
    this.released = existsSync(this.mark) || store.state<boolean>('released') === true;
    this.releasedAtUptimeMs = parts.clock.uptimeMs();
    const commit: LedgerParts['commit'] = (...change) => {
      this.tubeRevision++;
      this.commit(...change);
    };
    const ledgerParts = { ...parts, zone: this.zone, commit };
    const { tube, fleetTube, dailyTube, firm, feeders, openadr } = config;
    this.tube = new TubeLedger({ tube, fleetTube, dailyTube, gridLimitAt }, ledgerParts, { key: '', label: '' });
    const firmSources = { ...firm, gridLimitAt: openadr?.firm ? gridLimitAt : (): undefined => undefined };
    this.firm = new TubeLedger(firmSources, ledgerParts, { key: ':firm', label: 'firm limit: ' });
    this.feeders = new FeederRegister(feeders, ledgerParts);
    this.holds = new Holds({ ...parts, commit: this.commit.bind(this) });
    this.choice = store.state('choice');
    this.stamps = new SettingStamps(store, parts.clock);
    this.stamps.dateEarlier(['choice', 'feeders', 'holds', ...this.ledgers.flatMap(({ stateNames }) => stateNames)]);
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

  bounds(firstStep: number, steps: number, homes: number): Bounds {
    const resolved = this.tube.resolve(firstStep, steps, homes);
    if (this.isForPlan(firstStep)) this.lastBounds = resolved;
    return seriesOf(resolved);
  }

  firmLimits(firstStep: number, steps: number, homes: number): FirmLimits {
    const ofFleet = this.firm.resolve(firstStep, steps, homes);
    const resolved = new Map([[WHOLE_FLEET, ofFleet]]);
    const feeders = [...this.feeders.byName.values()].map(({ name, parent, gateways, meter, tube }) => {
      const bounds = tube.resolve(firstStep, steps, 1);
      resolved.set(name, bounds);
      return { name, parent, gateways, meter, ...seriesOf(bounds) };
    });
    if (this.isForPlan(firstStep)) this.lastFirmBounds = resolved;
    const isBounded = ofFleet.some(({ lowerSource, upperSource }) => lowerSource ?? upperSource);
    return { feeders, fleet: isBounded ? seriesOf(ofFleet) : undefined };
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
      if (released) {
        closeSync(openSync(this.mark, 'a'));
        syncFolder(this.parts.store.folder);
      } else rmSync(this.mark, { force: true });
    } catch (error) {
      this.parts.log.error(
        { file: this.mark, cause: causeOf(error) },
        'cannot create or remove the release marker file',
      );
    }
    const detail = released
      ? 'every gateway is told to release its battery'
      : 'batteries are steered from the next plan';
    // A release has no stamp: it reaches another coordinator through the fleet's release log.
    this.parts.store.putState('released', released);
    this.audit(actor, released ? 'release' : 'resume', detail);
  }

  /** Takes a setting as another coordinator has it, and enters its last change in the audit log. */
  adopt(name: string, value: unknown, stamp: Stamp): void {
    const { store } = this.parts;
    const isChoice = name === 'choice';
    store.putState(name, isChoice && value ? { ...value, configured: this.config.preference } : value);
    if (isChoice) this.choice = store.state('choice');
    else if (name === 'holds') this.holds.load();
    else if (name === 'feeders') this.feeders.load();
    else this.ledgers.find(({ stateNames }) => stateNames.includes(name))?.load();
    this.stamps.set([[name, { ...stamp, sharedMs: stamp.changedMs }]]);
    this.tubeRevision++;
    this.revision++;
    if (stamp.change) this.enter(stamp.change);
  }

  /** Saves an entry of the audit log. */
  audit({ name, address }: Actor, action: string, detail: string): void {
    this.revision++;
    this.enter({ actor: name, address, action, detail });
    this.parts.store.save();
  }

  private get ledgers(): TubeLedger[] {
    return [this.tube, this.firm, ...[...this.feeders.byName.values()].map(({ tube }) => tube)];
  }

  /** The correction within a step asks too, but only about the running step. */
  private isForPlan(firstStep: number): boolean {
    return firstStep > this.parts.timeSteps.stepAt(this.parts.clock.nowMs());
  }

  private commit(name: string, value: unknown, actor: Actor, action: string, detail: string): void {
    this.parts.store.putState(name, value);
    this.stamps.note(name, { actor: actor.name, address: actor.address, action, detail });
    this.audit(actor, action, detail);
    this.onChange();
  }

  private enter(change: Change): void {
    const { store, clock, log } = this.parts;
    log.info({ ...change }, 'a setting was changed');
    store.putAudit({ timeMs: clock.nowMs(), ...change });
  }
}

function seriesOf(steps: readonly StepBounds[]): Bounds {
  return { lowerKw: steps.map(({ lowerKw }) => lowerKw), upperKw: steps.map(({ upperKw }) => upperKw) };
}
