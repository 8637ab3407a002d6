import { randomInt } from 'node:crypto';
import type { Cancel, Clock } from '../shared/clock.ts';
import type { CoordinatorLink } from '../shared/link.ts';
import type { Log } from '../shared/log.ts';
import { PROTOCOL_VERSION, type Upward } from '../shared/messages.ts';
import { roundTo } from '../shared/numbers.ts';
import { solve } from './admm.ts';
import { baselineOf } from './fleet-sums.ts';
import { type Goals, referenceOf, type Score, scoreOf } from './goals.ts';
import { Negotiation } from './negotiation.ts';
import { Roster } from './roster.ts';
import type { CoordinatorSettings } from './settings.ts';
import { boundsOf } from './tube.ts';

export interface StepOutcome extends Score {
  readonly step: number;
  readonly rounds: number;
  /** The cost is proven to be within this of the least possible. */
  readonly gap: number;
  readonly demandKw: readonly number[];
  readonly netKw: readonly number[];
  readonly goals: Goals;
  readonly gateways: number;
  /** Members that made no offer, and were counted by what they last said. */
  readonly silent: readonly string[];
  /** Gateways that did not confirm their commit, and so may not do what was counted. */
  readonly unconfirmed: readonly string[];
}

export interface CoordinatorParts {
  readonly clock: Clock;
  readonly link: CoordinatorLink;
  readonly log: Log;
  readonly onOutcome?: (outcome: StepOutcome) => void;
}

/** With fewer deadlines than this left before a boundary, no plan is begun for it. */
const LEAST_DEADLINES = 3;
/** The wall clock is looked at this often, so that a jump in it is noticed. */
const LOOK_MS = 60_000;

/** Plans each step shortly before it begins, with whichever gateways answer. */
export class Coordinator {
  private readonly run: number;
  private readonly roster: Roster;
  private negotiation: Negotiation | undefined;
  private plans = 0;
  private lastStep: number | undefined;
  private lastPrice: readonly number[] = [];
  private cancel: Cancel = () => {};
  private running = false;

  constructor(
    private readonly settings: CoordinatorSettings,
    private readonly parts: CoordinatorParts,
  ) {
    this.run = Math.floor(parts.clock.nowMs()) * 1000 + randomInt(1000);
    this.roster = new Roster(settings.grid, parts.log);
  }

  start(): void {
    this.running = true;
    this.parts.link.listen({ receive: (id: string, message: Upward): void => this.receive(id, message) });
    this.look();
  }

  stop(): void {
    this.running = false;
    this.cancel();
    this.negotiation?.abandon();
  }

  private look(): void {
    const { grid, rounds } = this.settings;
    const { clock } = this.parts;
    if (!this.running) return;
    const step = grid.stepAt(clock.nowMs()) + 1;
    const leftMs = grid.startMs(step) - clock.nowMs();
    const leadMs = rounds.leadSeconds * 1000;
    if (leftMs <= leadMs && leftMs >= LEAST_DEADLINES * rounds.deadlineSeconds * 1000 && step !== this.lastStep) {
      // Not awaited: a virtual clock must move on while the plan waits for its deadlines.
      void this.plan(step, leftMs).then(() => this.look());
    } else {
      const dueMs = leftMs > leadMs ? leftMs - leadMs : leftMs + grid.lengthMs - leadMs;
      this.cancel = clock.after(Math.min(dueMs, LOOK_MS), () => this.look());
    }
  }

  private receive(id: string, message: Upward): void {
    const { horizon } = this.settings;
    const fits =
      message.type === 'confirm' ||
      (message.demandKw.length === horizon &&
        (message.type === 'reply' || (message.forecastKw.length === horizon && message.pastKw.length === horizon - 1)));
    if (fits) this.negotiation?.receive(id, message);
  }

  private async plan(step: number, leftMs: number): Promise<void> {
    const { grid, horizon, kappa, tube, rounds } = this.settings;
    const { clock, link, log, onOutcome } = this.parts;
    const { roster } = this;
    const deadlineMs = rounds.deadlineSeconds * 1000;
    const boundaryMs = clock.uptimeMs() + leftMs;
    const header = { v: PROTOCOL_VERSION, run: this.run, plan: this.plans++, step } as const;
    const negotiation = new Negotiation({ header, stepMinutes: grid.minutes, horizon, deadlineMs, link, clock });
    const { participants } = negotiation;
    const startPrice = step - 1 === this.lastStep ? this.lastPrice.slice(1) : [];
    const usual = [...roster.members.values()].filter(({ offer }) => offer.step === this.lastStep).map(({ id }) => id);
    this.negotiation = negotiation;
    this.lastStep = step;

    await negotiation.gather([...roster.members.keys()], usual, boundaryMs - leftMs / 3);
    if (participants.size === 0) {
      if (!negotiation.isAbandoned) log.warn({ step }, 'no gateway answered, so there is no plan');
      return;
    }
    const silent = [...roster.members.values()].filter(({ id }) => !participants.has(id));
    const baseline = baselineOf(
      participants.values(),
      silent.map((member) => roster.standIn(member, step)),
      horizon,
    );
    const goals = { referenceKw: referenceOf(baseline.netKw, horizon), ...boundsOf(tube, grid, step, horizon) };
    const goOn = (): boolean => negotiation.round < rounds.max && negotiation.hasTime(boundaryMs - leftMs / 6);
    const { demandKw, gap, price } = await solve(negotiation, baseline, goals, kappa, startPrice, goOn);
    if (negotiation.isAbandoned) return;
    await negotiation.commit(boundaryMs);

    this.lastPrice = price;
    const committed = [...participants.values()];
    roster.update(
      step,
      committed.map(({ id, offer, demandKw }) => ({ id, offer, committedKw: demandKw })),
    );
    const outcome: StepOutcome = {
      step,
      rounds: negotiation.round,
      ...scoreOf(demandKw, goals, kappa),
      gap,
      demandKw,
      netKw: baseline.netKw.slice(horizon - 1),
      goals,
      gateways: participants.size,
      silent: silent.map(({ id }) => id),
      unconfirmed: committed.filter(({ confirmed }) => !confirmed).map(({ id }) => id),
    };
    log.info(
      {
        step,
        gateways: outcome.gateways,
        silent: silent.length,
        unconfirmed: outcome.unconfirmed.length,
        rounds: outcome.rounds,
        netKw: roundTo(outcome.netKw[0], 3),
        demandKw: roundTo(demandKw[0], 3),
        referenceKw: roundTo(goals.referenceKw[0], 3),
        cost: roundTo(outcome.cost, 4),
        gap: roundTo(gap, 4),
      },
      'committed a plan',
    );
    onOutcome?.(outcome);
  }
}
