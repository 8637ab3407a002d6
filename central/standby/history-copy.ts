import { isDeepStrictEqual } from 'node:util';
import type { LimitRow } from '../store/limit-rows.ts';
import type { StepRow } from '../store/step-row.ts';
import type { Store } from '../store/store.ts';

/** A page ends at this many steps or rows, so that neither end is held up for long. */
const [PAGE_STEPS, PAGE_ROWS] = [200, 5000];

interface RecordedStep {
  readonly row: StepRow;
  readonly limitRows: readonly LimitRow[];
}

export interface HistoryPage {
  readonly steps: readonly RecordedStep[];
  readonly isLast: boolean;
}

export function historyPageOf(store: Store, fromMs: number): HistoryPage {
  const steps: RecordedStep[] = [];
  for (
    let timeMs = store.firstStepFrom(fromMs), rows = 0;
    timeMs < Infinity;
    timeMs = store.firstStepFrom(timeMs + 1)
  ) {
    if (steps.length >= PAGE_STEPS || rows >= PAGE_ROWS) return { steps, isLast: false };
    const limitRows = store.limitRows(timeMs, timeMs + 1);
    steps.push({ row: store.steps(timeMs, timeMs + 1)[0], limitRows });
    rows += limitRows.length;
  }
  return { steps, isLast: true };
}

/** Fills in what is missing here, and says whether anything was. */
export function addHistory(store: Store, { steps }: HistoryPage): boolean {
  let hasNews = false;
  for (const { row, limitRows } of steps) {
    const span = [row.timeMs, row.timeMs + 1] as const;
    const [own] = store.steps(...span);
    if (own && own.minutes !== row.minutes) continue;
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
