import { roundTo } from '../../shared/numbers.ts';
import type { TimeSteps } from '../../shared/time/steps.ts';
import type { Member } from '../fleet/roster.ts';
import type { Gateway } from '../operator/documents.ts';
import type { OperatorPolicy } from '../operator/policy.ts';
import type { HomeRecord, Standing } from '../store/home-records.ts';
import type { Store } from '../store/store.ts';

const POWER_STEPS = 48;

/** What a gateway's state says of a step in which it should follow a plan. Any state that is not here is a fault. */
const STANDING_OF_STATE = new Map<string, Standing>([
  ['following', 'available'],
  ['aggregating', 'available'],
  ['coasting', 'silent'],
  ['gone', 'silent'],
  ['silent', 'silent'],
  ['paused', 'paused'],
  ['measuring', 'noBattery'],
  ['dry-run', 'noBattery'],
  ['released', 'released'],
]);

/** Means over a step, on the battery's AC side and per home. */
export interface StepPower {
  readonly timeMs: number;
  /** The plan and `movedKw`; `null` if the battery was not steered. */
  readonly commandedKw: number | null;
  readonly movedKw: number;
  readonly measuredKw: number;
}

export interface SettlementParts {
  readonly store: Store;
  readonly policy: OperatorPolicy;
  readonly members: ReadonlyMap<string, Member>;
}

/**
 * Records each gateway's part in each step; docs/guides/settlement.md has the definitions. A step is written with its
 * plan and settled with the next, from the store alone, so that a restart or a takeover between the two loses nothing.
 */
export class Settlement {
  /** The homes in the latest plan: each one's last state, and what first kept it from that plan. */
  private watched = new Map<string, { state: string; lapse?: Standing | undefined }>();
  private watchedStep: number | undefined;
  /** A gateway's page asks every second, and reading takes a day of all gateways. */
  private lastRead: { readonly key: string; readonly powers: StepPower[] } | undefined;

  constructor(
    private readonly timeSteps: TimeSteps,
    private readonly parts: SettlementParts,
  ) {}

  /** Call after each plan, with all the gateways that are known. */
  record(step: number, gateways: readonly Gateway[]): void {
    const { store, policy } = this.parts;
    const known = new Map(gateways.map((gateway) => [gateway.id, gateway]));
    if (this.watchedStep !== step - 1) this.watched.clear();
    this.settle(step - 1, known);
    // A home that has been silent for days leaves the list, but is no more available for that.
    const ids = new Set([...known.keys(), ...store.gateways.ids()]);
    for (const { meter } of policy.feeders.list) ids.delete(meter ?? '');
    const records = [...ids].map((id) => this.plannedRecordOf(id, known.get(id), step));
    const { minutes } = this.timeSteps;
    store.homeSteps.put({ timeMs: this.timeSteps.startMs(step), minutes, isSettled: false, records });
    this.watched = new Map(gateways.map(({ id, state }) => [id, { state }]));
    this.watchedStep = step;
    this.lastRead = undefined;
  }

  /** Only a change counts, since a gateway keeps the last step's state until its plan begins. */
  noteState(gateway: Gateway): void {
    const watched = this.watched.get(gateway.id);
    if (!watched || (gateway.state === watched.state && !gateway.hold)) return;
    watched.state = gateway.state;
    const standing = this.standingOf(gateway);
    // A gateway follows its plan with no connection too.
    if (standing !== 'available' && standing !== 'silent') watched.lapse ??= standing;
  }

  /** In order, of the last measured steps up to this one. */
  powersOf(id: string, presentStep: number): StepPower[] {
    const key = `${presentStep} ${id}`;
    if (this.lastRead?.key === key) return this.lastRead.powers;
    const [fromMs, untilMs] = [1 - POWER_STEPS, 1].map((n) => this.timeSteps.startMs(presentStep + n));
    const powers = this.parts.store.homeSteps.between(fromMs, untilMs, id).flatMap(({ timeMs, records: [record] }) => {
      if (!record || record.measuredKw === null) return [];
      const { shardHomes, plannedKw, movedKw, measuredKw } = record;
      const perHome = (kw: number): number => roundTo(kw / (shardHomes || 1), 3);
      const commandedKw = plannedKw === null ? null : perHome(plannedKw + movedKw);
      return { timeMs, commandedKw, movedKw: perHome(movedKw), measuredKw: perHome(measuredKw) };
    });
    this.lastRead = { key, powers };
    return powers;
  }

  private plannedRecordOf(id: string, gateway: Gateway | undefined, step: number): HomeRecord {
    const member = this.parts.members.get(id);
    const shardHomes = member?.offer.idleKw ? Math.round(member.offer.homes) : 0;
    const record = { id, shardHomes, plannedKw: null, movedKw: 0, measuredKw: null };
    const standing = gateway ? this.standingOf(gateway) : (this.orderOf(null) ?? 'silent');
    if (!gateway || this.orderOf(gateway.hold)) return { ...record, standing };
    const isSound = standing === 'available' || ['coasting', 'waiting'].includes(gateway.state);
    if (member?.offer.step !== step) return { ...record, standing: isSound ? 'silent' : standing };
    const { offer, committedKw } = member;
    if (offer.sizeKw > 0)
      return {
        ...record,
        standing: 'unreported',
        plannedKw: (shardHomes || 1) * (committedKw[0] - offer.forecastKw[0]),
      };
    // A sound gateway withholds its battery only for a pause that begins with the step.
    return { ...record, standing: shardHomes > 0 ? 'noBattery' : isSound ? 'paused' : standing };
  }

  private settle(step: number, known: ReadonlyMap<string, Gateway>): void {
    const { homeSteps } = this.parts.store;
    const timeMs = this.timeSteps.startMs(step);
    const [open] = homeSteps.between(timeMs, timeMs + 1);
    if (!open || open.isSettled || open.minutes !== this.timeSteps.minutes) return;
    const records = open.records.map((record) => this.settled(record, known.get(record.id), step));
    homeSteps.put({ ...open, isSettled: true, records });
  }

  private settled(planned: HomeRecord, gateway: Gateway | undefined, step: number): HomeRecord {
    const record = withMeasurement(planned, this.parts.members.get(planned.id), step);
    if (record.standing !== 'unreported' || !gateway) return record;
    const last = this.watched.get(record.id)?.lapse ?? this.standingOf(gateway);
    const isUnknown = record.measuredKw === null && (last === 'available' || last === 'silent');
    return isUnknown ? record : { ...record, standing: last };
  }

  private standingOf({ state, hold }: Gateway): Standing {
    return this.orderOf(hold) ?? STANDING_OF_STATE.get(state) ?? 'fault';
  }

  /** The operator's orders come before any state, so that a home is not charged with time in which it was not wanted. */
  private orderOf(hold: Gateway['hold']): Standing | undefined {
    if (hold) return hold.kind === 'excluded' ? 'excluded' : 'held';
    return this.parts.policy.released ? 'released' : undefined;
  }
}

/** The offer for the next step brings this one's measurement. */
function withMeasurement(record: HomeRecord, member: Member | undefined, step: number): HomeRecord {
  const measured = member?.offer.measured;
  if (!member || measured?.step !== step) return record;
  const { plannedKw, shardHomes } = record;
  const homes = shardHomes && Math.round(Math.min(measured.homes ?? Infinity, member.offer.homes));
  return {
    ...record,
    shardHomes: homes,
    plannedKw: plannedKw && (plannedKw * (homes || 1)) / (shardHomes || 1),
    movedKw: (homes || 1) * (measured.movedKw ?? 0),
    measuredKw: (homes || 1) * (measured.demandKw - measured.netKw),
  };
}
