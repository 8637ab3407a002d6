import { quote, UserError } from '../../shared/errors.ts';
import { isPower } from '../channel.ts';
import { type Job, ROLES, type Role, type Unit } from '../job.ts';
import { listed } from '../wording.ts';
import { type Meaning, quantityOf, stemOf, wordsOf } from './names.ts';

/** A column, register or sensor that holds numbers. */
export interface Candidate {
  readonly name: string;
  readonly meaning?: Meaning;
  readonly unit?: Unit;
}

export interface Choice<Item extends Candidate> {
  readonly item: Item;
  readonly role: Role;
  /**
   * Why it has that role: a flag, its name, or a guess (sign unknown, the only candidate, or an ambiguous "feed-in").
   */
  readonly basis: 'flag' | 'name' | 'unsigned' | 'alone' | 'feed-in';
}

const FLAGS = 'say what they hold with --import, --export, --load or --pv, each followed by a name';

export function isSameName(left: string, right: string): boolean {
  return left === right || (wordsOf(left) !== '' && wordsOf(left) === wordsOf(right));
}

/** The candidates that the user named in flags, with their roles. */
export function flaggedAmong<Item extends Candidate>(items: readonly Item[], { file, options }: Job): Choice<Item>[] {
  const choices = ROLES.flatMap((role) =>
    (options[role] ?? []).map((name): Choice<Item> => {
      const item = items.find((item) => item.name === name) ?? items.find((item) => isSameName(item.name, name));
      if (item) return { item, role, basis: 'flag' };
      throw new UserError(
        `${file}: --${role}: it has no ${quote(name)}, only ${listed(items.map((item) => item.name))}`,
      );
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
    const named = free.filter((item) => item.meaning === meaning);
    return addingUp(named, role, job).map((item) => ({ item, role, basis }));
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
      ({ meaning }) => meaning !== 'other' && !battery.some(({ item }) => item.meaning === meaning),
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
    job.findings.ignored.add(name);
    if (isFlagged || !unit || (meaning !== undefined && meaning !== 'plain')) continue;
    job.findings.warn(`${quote(name)} is not used, since its name does not say what it is; if it counts, ${FLAGS}`);
  }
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

function addingUp<Item extends Candidate>(items: readonly Item[], role: Role, { file }: Job): Item[] {
  const chosen = addingUpOrNot(items);
  if (chosen) return chosen;
  throw new UserError(
    `${file}: each of ${listed(items.map(({ name }) => name))} could be the ${role}; ` +
      `name the right one with --${role}, repeat that flag to add several up, or give --wide if each column is a home`,
  );
}
