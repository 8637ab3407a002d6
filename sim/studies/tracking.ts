import type { Member } from '../../central/fleet/roster.ts';

/** One gateway's battery through a run, as reported to the coordinator. NaN for a step with no report. */
export interface Track {
  readonly gateway: string;
  /** A real gateway that joined the simulated ones. */
  readonly outside: boolean;
  /** The battery's AC power in the committed plan. */
  readonly commandedKw: number[];
  readonly measuredKw: number[];
  readonly netKw: number[];
}

/** Records each gateway's committed and measured battery power. */
export class Tracking {
  readonly tracks = new Map<string, Track>();

  constructor(
    private readonly firstStep: number,
    private readonly steps: number,
    private readonly simulatedIds: ReadonlySet<string>,
  ) {}

  /** Call this after each commit. */
  note(members: Iterable<Member>): void {
    for (const { id, offer, committedKw, silent } of members) {
      if (silent) continue;
      const blank = (): number[] => new Array(this.steps).fill(Number.NaN);
      const track = this.tracks.get(id) ?? {
        gateway: id,
        outside: !this.simulatedIds.has(id),
        commandedKw: blank(),
        measuredKw: blank(),
        netKw: blank(),
      };
      this.tracks.set(id, track);
      const { step, forecastKw, sizeKw, measured } = offer;
      if (sizeKw > 0 && step - this.firstStep in track.commandedKw)
        track.commandedKw[step - this.firstStep] = committedKw[0] - forecastKw[0];
      if (!measured || !(measured.step - this.firstStep in track.measuredKw)) continue;
      track.measuredKw[measured.step - this.firstStep] = measured.demandKw - measured.netKw;
      track.netKw[measured.step - this.firstStep] = measured.netKw;
    }
  }
}

/** The root mean square and the largest difference; `null` if no step was both commanded and measured. */
export function trackingErrorOf({ commandedKw, measuredKw }: Track): { rmsKw: number; worstKw: number } | null {
  const errorsKw = commandedKw.map((kw, n) => Math.abs(measuredKw[n] - kw)).filter(Number.isFinite);
  if (errorsKw.length === 0) return null;
  const meanSquare = errorsKw.reduce((sum, kw) => sum + kw * kw, 0) / errorsKw.length;
  return { rmsKw: Math.sqrt(meanSquare), worstKw: errorsKw.reduce((worst, kw) => Math.max(worst, kw)) };
}
