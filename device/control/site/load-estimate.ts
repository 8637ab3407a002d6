import { clamp } from '../../../shared/numbers.ts';

/** How long the meter may take to show a move of the battery: a reading 30 s old, and the battery's own ramp. */
export const METER_LAG_MS = 40_000;
/** The meter has caught up with a move once it shows all but this share of it. */
const CAUGHT_UP_SHARE = 0.15;
const REACHED_KW = 0.05;

interface Tick {
  readonly atMs: number;
  readonly batteryKw: number;
  /** The battery's own power where there was none. */
  readonly setpointKw: number;
  /** What the meter was meant to show, or NaN. A device whose setpoint is at the meter is told this. */
  readonly aimKw: number;
}

type Range = readonly [lowKw: number, highKw: number];

/**
 * Load minus PV, from readings of unknown age. The meter's value may belong to any power that the battery has lately
 * been moved through, so the estimate changes only as far as none of those explains it. The battery thus never reacts
 * to its own move, and while it is left alone a change of load shows in full at once. All powers are on the AC side.
 */
export class LoadEstimate {
  netKw = 0;
  /** What the meter may show now if all commands were obeyed. */
  aimsKw: Range = [Infinity, -Infinity];
  /** Oldest first. */
  private readonly ticks: Tick[] = [];
  /** A meter never goes back in time, so the ticks before the one that it has shown explain nothing. */
  private shownAtMs = -Infinity;
  private forcedAtMs = -Infinity;

  update(atMs: number, gridKw: number, batteryKw: number, forcedKw: number | undefined): void {
    if (forcedKw !== undefined) this.forcedAtMs = atMs;
    const setpointKw = forcedKw ?? batteryKw;
    const { ticks } = this;
    const isFree = atMs - this.forcedAtMs > METER_LAG_MS;
    while (ticks.length > 0 && (isFree || atMs - ticks[0].atMs > METER_LAG_MS)) ticks.shift();
    ticks.push({ atMs, batteryKw, setpointKw, aimKw: this.netKw + (forcedKw ?? Number.NaN) });
    this.aimsKw = rangeOf(ticks, 0, aimKwOf);

    const unshown = ticks.filter((tick) => tick.atMs >= this.shownAtMs);
    const toleranceKw = CAUGHT_UP_SHARE * widthOf(rangeOf(unshown, 0, batteryKwOf));
    const shown = unshown.findIndex((tick) => Math.abs(gridKw - tick.batteryKw - this.netKw) <= toleranceKw);
    if (shown > 0) this.shownAtMs = unshown[shown].atMs;
    const measured = rangeOf(unshown, Math.max(shown, 0), batteryKwOf);
    // The battery's reading may be late as well, so it may be at any setpoint that this has not reached yet.
    const reached = ticks.findLastIndex((tick) => Math.abs(tick.batteryKw - tick.setpointKw) < REACHED_KW);
    const pending = rangeOf(ticks, reached + 1, setpointKwOf);

    // What the battery does beyond what it was told comes from the load, as where the inverter holds the meter.
    const toldKw = Math.max(widthOf(rangeOf(ticks, 0, setpointKwOf)), widthOf(this.aimsKw));
    const leastKw = Math.max(Math.min(measured[0], pending[0]), batteryKw - toldKw);
    const mostKw = Math.min(Math.max(measured[1], pending[1]), batteryKw + toldKw);
    this.netKw = clamp(this.netKw, gridKw - mostKw, gridKw - leastKw);
  }
}

const aimKwOf = (tick: Tick): number => tick.aimKw;
const batteryKwOf = (tick: Tick): number => tick.batteryKw;
const setpointKwOf = (tick: Tick): number => tick.setpointKw;

/** Over the ticks from the index `first` on. */
function rangeOf(ticks: readonly Tick[], first: number, kwOf: (tick: Tick) => number): Range {
  let lowKw = Infinity;
  let highKw = -Infinity;
  for (let at = first; at < ticks.length; at++) {
    const kw = kwOf(ticks[at]);
    if (kw < lowKw) lowKw = kw;
    if (kw > highKw) highKw = kw;
  }
  return [lowKw, highKw];
}

function widthOf(range: Range): number {
  return range[1] - range[0];
}
