import * as z from 'zod';
import { quote } from '../../shared/errors.ts';
import type { OpenAdrSettings } from './config.ts';
import type { Session } from './session.ts';
import { type Listed, listed, type WireProgram, wireProgram } from './wire.ts';

const PAGE_SIZE = 50;
const MAX_PAGES = 100;
const MAX_MEGABYTES = 16;

const page = z.array(listed);

export interface Listing {
  readonly programs: readonly WireProgram[];
  readonly events: ReadonlyMap<string, Listed>;
}

interface List {
  readonly items: Map<string, Listed>;
  readonly isPaged: boolean;
}

/** Fetches all programs and events, or throws: a partial list would look like cancellations. */
export async function fetchListing(
  session: Session,
  settings: OpenAdrSettings,
  expectedIds: readonly string[],
  signal: AbortSignal,
): Promise<Listing> {
  const { program, version } = settings;
  const list = (path: string, query: Record<string, string>): Promise<List> =>
    fetchList(session, path, queriesOf(settings, query), signal);

  const programs = [...(await list('programs', {})).items.values()].flatMap(
    (item) => wireProgram.safeParse(item).data ?? [],
  );
  const chosen =
    programs.find(({ programName }) => programName === program) ?? programs.find(({ id }) => id === program);
  if (program !== undefined && !chosen) {
    const names = programs.slice(0, 5).map(({ id, programName }) => quote(programName ?? id));
    throw new Error(`the server has no program ${quote(program)}; it shows ${names.join(', ') || 'none'}`);
  }

  const query = { ...(program && chosen && { programID: chosen.id }), ...(version === '3.1' && { active: 'true' }) };
  const { items: events, isPaged } = await list('events', query);
  // A deletion between two pages shifts the list and can hide another event, so fetch again if one is missing.
  if (isPaged && expectedIds.some((id) => !events.has(id))) {
    for (const [id, event] of (await list('events', query)).items) events.set(id, event);
  }
  return { programs, events };
}

/** A server may show a targeted object only to a query that names its target, and others only to one that does not. */
function queriesOf(
  { targets, targetType, version }: OpenAdrSettings,
  query: Record<string, string>,
): Record<string, string>[] {
  const filterOf = (target: string): Record<string, string> =>
    version === '3.1' ? { targets: target } : { targetType, targetValues: target };
  return [query, ...targets.map((target) => ({ ...query, ...filterOf(target) }))];
}

async function fetchList(
  session: Session,
  path: string,
  queries: readonly Record<string, string>[],
  signal: AbortSignal,
): Promise<List> {
  const items = new Map<string, Listed>();
  let isPaged = false;
  let bytes = 0;
  for (const query of queries) {
    for (let pages = 0, skip = 0; ; pages++) {
      if (pages === MAX_PAGES) throw new Error(`the list of ${path} does not end within ${MAX_PAGES} pages`);
      const url = session.urlOf(path, { ...query, skip: String(skip), limit: String(PAGE_SIZE) });
      const answer = await session.call(url, signal);
      if (answer.status !== 200) throw new Error(session.explain(url, answer));
      bytes += answer.bytes;
      if (bytes > MAX_MEGABYTES * 1e6) throw new Error(`the list of ${path} is over the limit of ${MAX_MEGABYTES} MB`);
      const found = page.safeParse(answer.json).data;
      if (!found) throw new Error(`${url.origin}${url.pathname}: the answer is not a list of ${path}`);
      for (const item of found) items.set(item.id, item);
      if (found.length < PAGE_SIZE) break;
      skip += found.length;
      isPaged = true;
    }
  }
  return { items, isPaged };
}
