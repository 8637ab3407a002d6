import { isDeepStrictEqual } from 'node:util';
import { packRecords, unpackRecords } from '../store/home-records.ts';
import type { LimitRow } from '../store/limit-rows.ts';
import type { StepRow } from '../store/step-row.ts';
import type { Store } from '../store/store.ts';

/** A page ends at this many steps or rows, so that neither end is held up for long. */
const [PAGE_STEPS, PAGE_ROWS] = [200, 20_000];

interface RecordedStep {
  readonly row: StepRow;
  readonly limitRows: readonly LimitRow[];
  /** The settlement's records, packed with the page's ids. */
  readonly homes?: { readonly isSettled: boolean; readonly base64: string } | undefined;
}

export interface HistoryPage {
  readonly steps: readonly RecordedStep[];
  readonly ids: readonly string[];
  readonly isLast: boolean;
}

export function historyPageOf(store: Store, fromMs: number): HistoryPage {
  const steps: RecordedStep[] = [];
  const numbers = new Map<string, number>();
  const numberOf = (id: string): number => numbers.get(id) ?? numbers.set(id, numbers.size).size - 1;
  let timeMs = store.firstStepFrom(fromMs);
  for (let rows = 0; timeMs < Infinity && steps.length < PAGE_STEPS && rows < PAGE_ROWS; ) {
    const span = [timeMs, timeMs + 1] as const;
    const [limitRows, [home]] = [store.limitRows(...span), store.homeSteps.between(...span)];
    const base64 = home && Buffer.from(packRecords(home.records, numberOf)).toString('base64');
    steps.push({ row: store.steps(...span)[0], limitRows, homes: home && { isSettled: home.isSettled, base64 } });
    rows += limitRows.length + (home?.records.length ?? 0);
    timeMs = store.firstStepFrom(timeMs + 1);
  }
  return { steps, ids: [...numbers.keys()], isLast: timeMs === Infinity };
}

/** Fills in what is missing here, and says whether anything was. */
export function addHistory(store: Store, { steps, ids }: HistoryPage): boolean {
  let hasNews = false;
  for (const { row, limitRows, homes } of steps) {
    const { timeMs, minutes } = row;
    const span = [timeMs, timeMs + 1] as const;
    const [own] = store.steps(...span);
    if (own && own.minutes !== minutes) continue;
    const [ownHomes] = store.homeSteps.table.between(...span);
    if (homes && Number(homes.isSettled) > (ownHomes?.settled ?? -1)) {
      const records = unpackRecords(Buffer.from(homes.base64, 'base64'), (number) => ids[number]);
      store.homeSteps.put({ timeMs, minutes, isSettled: homes.isSettled, records });
      hasNews = true;
    }
    const ownRows = store.limitRows(...span);
    const byName = new Map(ownRows.map((each) => [each.name, each]));
    for (const each of limitRows) byName.set(each.name, filled(byName.get(each.name), each));
    const [whole, wholeRows] = [filled(own, row), [...byName.values()]];
    if (isDeepStrictEqual([own, ownRows], [whole, wholeRows])) continue;
    store.putStep(whole);
    if (wholeRows.length > 0) store.putLimitRows(wholeRows);
    hasNews = true;
  }
  return hasNews;
}

/** At a takeover, one coordinator has planned a step and the other has measured it. */
function filled<Row extends StepRow>(own: Row | undefined, other: Row): Row {
  const planned = own && own.plannedKw !== null ? own : other;
  const { measuredKw, measuredHomes, baselineKw } = own && own.measuredKw !== null ? own : other;
  return measuredKw === null ? planned : { ...planned, measuredKw, measuredHomes, baselineKw };
}
