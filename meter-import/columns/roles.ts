import { quote, UserError } from '../../shared/errors.ts';
import { named, wordsOf } from '../../shared/files/csv/columns.ts';
import { listed } from '../../shared/wording.ts';
import { isPower } from '../channel.ts';
import { type Job, ROLES, type Role, type Unit } from '../job.ts';
import { type Amounts, areAlike, indexOfSum, isIdle, takeTurns } from './evidence.ts';
import { type Meaning, quantityOf, stemOf } from './names.ts';

/** A column, register or sensor that holds numbers. */
export interface Candidate {
  readonly name: string;
  readonly meaning?: Meaning;
  readonly unit?: Unit;
  /** Read only where the names leave a choice open. */
  amounts?(): Amounts;
}

export interface Choice<Item extends Candidate> {
  readonly item: Item;
  readonly role: Role;
  /**
   * Why it has that role: a flag, its name, or a guess (sign unknown, the only candidate, or an ambiguous "feed-in").
   */
  readonly basis: 'flag' | 'name' | 'unsigned' | 'alone' | 'feed-in';
}

const UNNAMED = 'its name does not say what it is';
const MAX_COMPARED = 12;
const FLAGS = 'say what they hold with --import, --export, --load or --pv, each followed by a name';

/** The candidates that the user named in flags, with their roles. */
export function flaggedAmong<Item extends Candidate>(items: readonly Item[], job: Job): Choice<Item>[] {
  const { file, options, findings } = job;
  const choices = ROLES.flatMap((role) =>
    (options[role] ?? []).map((name): Choice<Item> => {
      const found = named(items, name);
      const names = listed((found.length > 0 ? found : items).map((item) => item.name));
      if (found.length === 0) throw new UserError(`${file}: --${role}: it has no ${quote(name)}, only ${names}`);
      const [item, another] = withoutCopies(found, job);
      if (another && wordsOf(item.name.replace(/ #\d+$/, '')) !== wordsOf(name)) {
        throw new UserError(`${file}: --${role}: ${quote(name)} fits each of ${names}; give the whole name`);
      }
      if (another) findings.warn(`--${role}: ${quote(name)} fits each of ${names}; the first is used`);
      if (item.meaning === 'gas')
        findings.warn(`${quote(item.name)} is gas, but is read as electricity because of --${role}`);
      return { item, role, basis: 'flag' };
    }),
  );
  const twice = choices.find(({ item }, index) => choices.findIndex((other) => other.item === item) < index);
  if (twice) throw new UserError(`${file}: ${quote(twice.item.name)} is named twice; give it one role`);
  return choices;
}

/** Picks the columns that give a home's net consumption. If that is ambiguous, it throws and names the flag to give. */
export function chooseRoles<Item extends Candidate>(items: readonly Item[], job: Job): Choice<Item>[] {
  const flagged = flaggedAmong(items, job);
  const free = items.filter((item) => !flagged.some((choice) => choice.item === item));
  const isBattery = ({ role }: Choice<Item>): boolean => role === 'charge' || role === 'discharge';
  const pick = (meaning: Meaning, role: Role, basis: Choice<Item>['basis'] = 'name'): Choice<Item>[] => {
    const alike = free.filter((item) => item.meaning === meaning);
    return addingUp(alike, role, job).map((item) => ({ item, role, basis }));
  };

  let battery = flagged.filter(isBattery);
  let flows = flagged.filter((choice) => !isBattery(choice));
  if (flows.length > 0) {
    const opposite = flows.some(({ role }) => role === 'import') ? 'export' : 'pv';
    const left = free.find(({ meaning }) => meaning === opposite);
    if (left && !flows.some(({ role }) => role === opposite)) {
      job.findings.warn(`${quote(left.name)} is left out, since other names were given; add it with --${opposite}`);
    }
  }
  const has = (meaning: Meaning): boolean => free.some((item) => item.meaning === meaning);
  if (battery.length === 0 && (flows.length === 0 || flows.some(({ role }) => role === 'import'))) {
    battery = [...pick('charge', 'charge'), ...pick('discharge', 'discharge')];
    if (battery.length === 0) battery = pick('battery', 'charge', 'unsigned');
  }
  if (flows.length === 0) flows = recognised();
  if (!flows.some(({ role }) => role === 'import' || role === 'export')) battery = [];
  return [...flows, ...battery];

  function recognised(): Choice<Item>[] {
    const loadAndPv = (): Choice<Item>[] => [...pick('load', 'load'), ...pick('pv', 'pv')];
    const hasBoth = has('load') && has('pv');
    // When grid power is given, load and PV are only a cross-check, so ambiguous ones are skipped and not refused.
    const isClear = (meaning: Meaning): boolean =>
      !!addingUpOrNot(free.filter((item) => item.meaning === meaning && !isControlled(item)))?.length;
    const check = isClear('load') && isClear('pv') && !free.some(isControlled) ? loadAndPv() : [];
    if (has('import') && (has('export') || !(has('grid') || has('pv')))) {
      // A controlled load has a meter of its own.
      const controlled = free.filter((item) => item.meaning === 'load' && isControlled(item));
      return [
        ...pick('import', 'import'),
        ...controlled.map((item): Choice<Item> => ({ item, role: 'import', basis: 'name' })),
        ...pick('export', 'export'),
        ...check,
      ];
    }
    if (has('grid') && has('export') && !has('import')) return [...pick('grid', 'import'), ...pick('export', 'export')];
    if (has('grid')) return [...pick('grid', 'import', 'unsigned'), ...check];
    if (hasBoth) return loadAndPv();
    // Beside an export, "consumption" is what came from the grid.
    if (has('load') && has('export')) return [...pick('load', 'import'), ...pick('export', 'export')];
    if (has('load')) return pick('load', 'load');

    const usable = free.filter(
      ({ meaning }) =>
        meaning !== 'other' && meaning !== 'gas' && !battery.some(({ item }) => item.meaning === meaning),
    );
    const feedIn = usable.filter(({ name }) => /feed ?in/.test(wordsOf(name)));
    const feedOut = usable.filter(({ name }) => /feed ?out/.test(wordsOf(name)));
    if (!has('pv') && !has('import') && has('plain')) {
      return [...pick('plain', 'import', has('export') ? 'name' : 'alone'), ...pick('export', 'export')];
    }
    // Seen from the house, what is fed in is import.
    if (feedIn.length > 0 && (feedOut.length > 0 || feedIn.length === usable.length)) {
      return [
        ...addingUp(feedIn, 'import', job).map((item): Choice<Item> => ({ item, role: 'import', basis: 'feed-in' })),
        ...addingUp(feedOut, 'export', job).map((item): Choice<Item> => ({ item, role: 'export', basis: 'name' })),
      ];
    }
    if (usable.length === 1 && !usable[0].meaning) return [{ item: usable[0], role: 'import', basis: 'alone' }];
    if (usable.length === 0 && has('gas')) {
      throw new UserError(`${job.file}: it has readings of gas, and none of electricity`);
    }
    const names = listed((usable.length > 0 ? usable : items).map(({ name }) => name));
    if (usable.length > 0 && usable.every(({ meaning }) => meaning === 'pv' || meaning === 'export')) {
      throw new UserError(
        `${job.file}: it shows generation or export (${names}) but no consumption; if these columns do include consumption, ${FLAGS}`,
      );
    }
    throw new UserError(
      `${job.file}: cannot tell the home's net consumption from ${names}; ${FLAGS}, or give --wide if each column is a home`,
    );
  }
}

/** Records the unused columns. Warns of energy or power with an unrecognised name, which may be part of the home's. */
export function noteIgnored(items: readonly Candidate[], used: readonly { item: Candidate }[], job: Job): void {
  const isFlagged = ROLES.some((role) => job.options[role]);
  for (const { name, unit, meaning } of items.filter((item) => !used.some((choice) => choice.item === item))) {
    if (!job.findings.ignored.has(name)) job.findings.ignored.set(name, reasonFor(meaning, isFlagged));
    if (isFlagged || !unit || job.findings.ignored.get(name) !== UNNAMED) continue;
    job.findings.warn(`${quote(name)} is not used, since its name does not say what it is; if it counts, ${FLAGS}`);
  }
}

function reasonFor(meaning: Meaning | undefined, isFlagged: boolean): string {
  if (meaning === 'gas') return 'gas';
  if (meaning === 'other') return "not the home's power or energy";
  if (isFlagged) return 'no flag names it';
  return meaning === undefined || meaning === 'plain' ? UNNAMED : 'other columns give the net power';
}

function isControlled({ name }: Candidate): boolean {
  return /controlled/.test(wordsOf(name));
}

/** Of several with one meaning: the total if there is one, or else all its tariffs or phases. Energy before power. */
function addingUpOrNot<Item extends Candidate>(items: readonly Item[]): Item[] | undefined {
  const extra = items.filter(isControlled);
  const rest = items.filter((item) => !isControlled(item));
  const energy = rest.filter(({ name, unit }) => (unit ? !isPower(unit) : quantityOf(name) === 'energy'));
  const pool = energy.length > 0 ? energy : rest;
  const wholes = pool.filter(({ name }) => stemOf(name) === undefined);
  const areParts = new Set(pool.map(({ name }) => stemOf(name))).size === 1 && wholes.length === 0;
  if (pool.length === 0 || areParts) return [...pool, ...extra];
  return wholes.length === 1 ? [...wholes, ...extra] : undefined;
}

/**
 * Of several candidates, leaves out those that never move, the parts of one that is their sum, and all but the finest of
 * those that measure the same.
 */
function withoutCopies<Item extends Candidate>(items: readonly Item[], { findings }: Job): Item[] {
  if (items.length < 2 || items.length > MAX_COMPARED || !items[0].amounts) return [...items];
  const all = items.map((item) => ({ item, name: item.name, amounts: item.amounts?.() as Amounts }));
  const moving = all.filter(({ amounts }) => !isIdle(amounts));
  if (moving.length === 0) return [...items];
  const sum: (typeof all)[number] | undefined =
    moving[
      indexOfSum(
        moving.map(({ amounts }) => amounts),
        / #\d+$/.test(moving[0].name),
      )
    ];
  if (sum)
    findings.warn(
      `of ${listed(moving.map(({ name }) => name))}, only ${quote(sum.name)} is used, since it is the sum of the others`,
    );
  const kept: typeof all = [];
  for (const next of all.toSorted((a, b) => b.amounts.values.length - a.amounts.values.length)) {
    const same = kept.find(({ amounts }) => areAlike(amounts, next.amounts));
    if (!moving.includes(next)) findings.ignored.set(next.name, 'no energy');
    else if (sum && next !== sum) findings.ignored.set(next.name, `a part of ${quote(sum.name)}`);
    else if (same) findings.ignored.set(next.name, `the same energy as ${quote(same.name)}`);
    else kept.push(next);
  }
  return all.filter((each) => kept.includes(each)).map(({ item }) => item);
}

function addingUp<Item extends Candidate>(items: readonly Item[], role: Role, job: Job): Item[] {
  const byName = addingUpOrNot(items);
  if (byName) {
    const reason = `measured by ${listed(byName.map(({ name }) => name))} already`;
    for (const item of items) if (!byName.includes(item)) job.findings.ignored.set(item.name, reason);
    return byName;
  }
  const distinct = withoutCopies(items, job);
  const chosen = addingUpOrNot(distinct);
  if (chosen) return chosen;
  const names = listed(distinct.map(({ name }) => name));
  const amounts = distinct.length <= MAX_COMPARED ? distinct.flatMap((item) => item.amounts?.() ?? []) : [];
  // Import and export take turns too, so the names must tell the registers apart and give them one direction.
  if (distinct.every(({ meaning, name }) => meaning === role && !/ #\d+$/.test(name)) && takeTurns(amounts)) {
    job.findings.warn(`${names} take turns, as a tariff's registers do, and are added up; --${role} names others`);
    return distinct;
  }
  throw new UserError(
    `${job.file}: each of ${names} could be the ${role}; name the right one with --${role}` +
      `${role === 'export' ? '' : ', and any that goes to the grid with --export'}. ` +
      'Repeat a flag only for parts that add up, and give --wide only if each column is a home',
  );
}
