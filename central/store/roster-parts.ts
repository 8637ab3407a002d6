import type { Member } from '../fleet/roster.ts';

/** Keeps each row far below SQLite's limit, however long the horizon. */
const MEMBERS_PER_PART = 1000;

/** A batch of members. Their series are 32-bit floats, because as JSON they would be most of all disk writes. */
export interface RosterPart {
  readonly json: string;
  readonly profiles: Uint8Array;
}

type Stripped = Omit<Member, 'offer' | 'committedKw'> & {
  readonly offer: Omit<Member['offer'], 'forecastKw' | 'pastKw' | 'planKw'>;
  readonly lengths: number[];
};

export function packRoster(members: readonly Member[]): RosterPart[] {
  return Array.from({ length: Math.ceil(members.length / MEMBERS_PER_PART) }, (_, part) => {
    const lists: (readonly (number | null)[])[] = [];
    const stripped = members.slice(part * MEMBERS_PER_PART, (part + 1) * MEMBERS_PER_PART).map((member): Stripped => {
      const { committedKw, condition, ...rest } = member;
      // One home's flexibility tells its charge, so it never reaches the disk.
      const { forecastKw, pastKw, planKw: _, flexibility, ...offer } = member.offer;
      const { state, reason, version } = condition;
      lists.push(forecastKw, pastKw, committedKw);
      const lengths = [forecastKw.length, pastKw.length, committedKw.length];
      return { ...rest, offer, condition: { state, reason, version }, lengths };
    });
    const view = new DataView(new ArrayBuffer(4 * lists.reduce((sum, list) => sum + list.length, 0)));
    let at = 0;
    for (const list of lists) for (const kw of list) view.setFloat32(4 * at++, kw ?? Number.NaN, true);
    return { json: JSON.stringify(stripped), profiles: Buffer.from(view.buffer) };
  });
}

export function unpackRoster({ json, profiles }: RosterPart): Member[] {
  const view = new DataView(profiles.buffer, profiles.byteOffset, profiles.byteLength);
  let at = 0;
  return (JSON.parse(json) as Stripped[]).map(({ lengths, offer, ...rest }) => {
    const [forecastKw, past, committedKw] = lengths.map((length) =>
      Array.from({ length }, () => view.getFloat32(4 * at++, true)),
    );
    const pastKw = past.map((kw) => (Number.isNaN(kw) ? null : kw));
    return { ...rest, committedKw, offer: { ...offer, forecastKw, pastKw, planKw: committedKw } };
  });
}
