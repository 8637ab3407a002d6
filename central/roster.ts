import type { Log } from '../shared/log.ts';
import type { Offer } from '../shared/messages.ts';
import { clamp, listOf } from '../shared/numbers.ts';
import type { StepGrid } from '../shared/steps.ts';

/** A silent home still draws power. It counts in full for this long, and then fades out over as long again. */
const REMEMBERED_DAYS = 1;

/** What one home adds to the fleet's sums. */
export interface Contribution extends Pick<Offer, 'forecastKw' | 'pastKw' | 'demandKw'> {
  readonly weight: number;
}

export interface Member {
  readonly id: string;
  /** Its last offer that ended in a commit. */
  readonly offer: Offer;
  readonly committedKw: readonly number[];
}

/** The homes of the fleet. A home joins by making an offer, and leaves by staying silent. */
export class Roster {
  readonly members = new Map<string, Member>();
  private readonly silent = new Set<string>();

  constructor(
    private readonly grid: StepGrid,
    private readonly log: Log,
  ) {}

  /** Takes in the homes of a committed plan. */
  update(step: number, present: Iterable<Member>): void {
    const { members, silent, log } = this;
    for (const member of present) {
      const { id, offer } = member;
      if (!members.has(id) || silent.delete(id)) log.info({ gateway: id, version: offer.version }, 'a gateway joined');
      members.set(id, member);
    }
    for (const { id, offer } of members.values()) {
      if (offer.step === step) continue;
      if (!silent.has(id)) log.warn({ gateway: id }, 'a gateway is silent; going by what it last said');
      silent.add(id);
      if (this.weightOf(offer, step) > 0) continue;
      members.delete(id);
      silent.delete(id);
      log.info({ gateway: id }, 'a gateway has left');
    }
  }

  /** The best guess at a member that made no offer, so that its silence moves neither the reference nor the total. */
  standIn({ offer, committedKw }: Member, firstStep: number): Contribution {
    const { forecastKw, pastKw, followSteps } = offer;
    const horizon = forecastKw.length;
    const age = firstStep - offer.step;
    const perDay = Math.round(this.grid.perDay);
    const netKw = (n: number): number | null => {
      if (n < 0) return pastKw[pastKw.length + n] ?? null;
      if (n < horizon) return forecastKw[n];
      return netKw(n - perDay * Math.ceil((n - horizon + 1) / perDay)) ?? forecastKw[horizon - 1];
    };
    const expectedKw = listOf(horizon, (n) => netKw(age + n) ?? forecastKw[0]);
    const followedSteps = Math.min(followSteps, horizon);
    return {
      weight: this.weightOf(offer, firstStep),
      forecastKw: expectedKw,
      pastKw: pastKw.map((_, n) => netKw(age + n - pastKw.length)),
      demandKw: expectedKw.map((kw, n) => (age + n < followedSteps ? (committedKw[age + n] ?? kw) : kw)),
    };
  }

  private weightOf(offer: Offer, step: number): number {
    return clamp(2 - Math.abs(step - offer.step) / (REMEMBERED_DAYS * this.grid.perDay), 0, 1);
  }
}
