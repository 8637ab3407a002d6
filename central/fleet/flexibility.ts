import { gapsOf } from '../../shared/numbers.ts';
import { type Flexibility, holdTimesOf } from '../../shared/protocol/flexibility.ts';
import type { Offer, Open } from '../../shared/protocol/messages.ts';

/** Tolerance for a gateway's rounding to 10 W. */
const SLACK_KW = 0.011;

/** Means over the steered homes that have said what they could do; `undefined` if none has. */
export function meanFlexibilityOf(offers: readonly Offer[]): (Flexibility & { homes: number }) | undefined {
  const told = offers.flatMap(({ sizeKw, flexibility }) => (sizeKw > 0 && flexibility) || []);
  if (told.length === 0) return undefined;
  const homes = told.reduce((sum, each) => sum + (each.homes ?? 1), 0);
  const meanOf = (pick: (each: Flexibility) => number): number =>
    told.reduce((sum, each) => sum + (each.homes ?? 1) * pick(each), 0) / homes;
  return {
    giveKw: told[0].giveKw.map((_, n) => meanOf(({ giveKw }) => giveKw[n])),
    takeKw: told[0].takeKw.map((_, n) => meanOf(({ takeKw }) => takeKw[n])),
    giveKwh: meanOf(({ giveKwh }) => giveKwh),
    takeKwh: meanOf(({ takeKwh }) => takeKwh),
    homes,
  };
}

/** What is wrong with an offer's flexibility, if anything. */
export function checkFlexibility(
  offer: Offer,
  { stepMinutes, horizon }: Pick<Open, 'stepMinutes' | 'horizon'>,
): string | undefined {
  if (!offer.flexibility) return undefined;
  const { giveKw, takeKw, giveKwh, takeKwh, homes = 1 } = offer.flexibility;
  const times = holdTimesOf(stepMinutes, horizon).length;
  if (giveKw.length !== times || takeKw.length !== times) return 'its flexibility does not fit the horizon';
  if (homes > Math.ceil(offer.homes)) return 'its flexibility is of more homes than it offered';
  const mostKw = (offer.sizeKw * offer.homes) / homes + SLACK_KW;
  const meanKw = (Math.max(giveKwh, takeKwh) * 60) / (horizon * stepMinutes);
  if ([...giveKw, ...takeKw, meanKw].some((kw) => Math.abs(kw) > mostKw))
    return 'its flexibility is more than a battery of its size has';
  const rises = [giveKw, takeKw].some((heldKw) => gapsOf(heldKw).some((riseKw) => riseKw > SLACK_KW));
  return rises ? 'its flexibility grows with the time that it is held' : undefined;
}
