/** What is known of one step. Powers are means per home. */
export interface StepRow {
  readonly timeMs: number;
  readonly minutes: number;
  /** The homes that the plan counted, silent ones included. */
  readonly homes: number | null;
  readonly measuredHomes: number | null;
  readonly measuredKw: number | null;
  /** Demand with idle batteries: as measured or, until then, as forecast. */
  readonly baselineKw: number | null;
  readonly plannedKw: number | null;
  readonly referenceKw: number | null;
  readonly lowerKw: number | null;
  readonly upperKw: number | null;
  readonly lowerSource: string | null;
  readonly upperSource: string | null;
  readonly kappa: number | null;
  readonly rounds: number | null;
  readonly gap: number | null;
}

export function emptyRow(timeMs: number, minutes: number): StepRow {
  return {
    timeMs,
    minutes,
    homes: null,
    measuredHomes: null,
    measuredKw: null,
    baselineKw: null,
    plannedKw: null,
    referenceKw: null,
    lowerKw: null,
    upperKw: null,
    lowerSource: null,
    upperSource: null,
    kappa: null,
    rounds: null,
    gap: null,
  };
}

export const STEP_FIELDS = Object.keys(emptyRow(0, 0)) as (keyof StepRow)[];
