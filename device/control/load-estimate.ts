import { clamp } from '../../shared/numbers.ts';

/** How long the meter may take to show a move of the battery: a reading 30 s old, and the battery's own ramp. */
export const METER_LAG_MS = 40_000;
/** The meter has caught up with a move once it shows all but this share of it. */
const CAUGHT_UP_SHARE = 0.15;
const REACHED_KW = 0.05;

interface Power {
  readonly atMs: number;
  readonly kw: number;
}

/**
 * Load minus PV, from a meter of unknown delay. A reading may belong to any recent power of the battery, so the
 * estimate moves only as far as none of those explains it. The battery thus never reacts to its own move, and while it
 * is steady a change of load shows in full at once. All powers are on the AC side.
 */
export class LoadEstimate {
  netKw = 0;
  private measured: Power[] = [];
  /** Setpoints that the battery's reading, which may be late as well, has not shown yet. */
  private commanded: Power[] = [];
  private setpointKw: number | undefined;
  private forcedAtMs = -Infinity;

  update(atMs: number, gridKw: number, batteryKw: number, setpointKw: number | undefined): void {
    if (setpointKw !== undefined) {
      if (setpointKw !== this.setpointKw) this.commanded.push({ atMs, kw: setpointKw });
      this.forcedAtMs = atMs;
    }
    this.setpointKw = setpointKw;
    // A free battery moves with the load, so its moves explain nothing.
    const fromMs = atMs - this.forcedAtMs > METER_LAG_MS ? Infinity : atMs - METER_LAG_MS;
    const reached = this.commanded.findLastIndex(({ kw }) => Math.abs(kw - batteryKw) < REACHED_KW);
    this.commanded = this.commanded.filter((power, n) => n > reached && power.atMs >= fromMs);
    const measured = [...this.measured.filter((power) => power.atMs >= fromMs), { atMs, kw: batteryKw }];

    // A meter never goes back in time: what came before the power that it shows is of no more use.
    const shownKw = gridKw - this.netKw;
    const [lowKw, highKw] = rangeOf(measured);
    const shown = measured.findIndex(({ kw }) => Math.abs(kw - shownKw) <= CAUGHT_UP_SHARE * (highKw - lowKw));
    this.measured = measured.slice(Math.max(shown, 0));

    const [leastKw, mostKw] = rangeOf([...this.measured, ...this.commanded]);
    this.netKw = clamp(this.netKw, gridKw - mostKw, gridKw - leastKw);
  }
}

function rangeOf(powers: readonly Power[]): [lowKw: number, highKw: number] {
  const kws = powers.map(({ kw }) => kw);
  return [Math.min(...kws), Math.max(...kws)];
}
