import { clamp } from '../../shared/numbers.ts';

export interface SecondBatteryOptions {
  readonly capacityKwh: number;
  readonly maxKw: number;
  /** By default 50. */
  readonly socPercent?: number | undefined;
  /** The time constant of its control; by default 2. */
  readonly reactionSeconds?: number | undefined;
}

/** It aims a little short of zero, so that two free batteries do not go on charging each other for good. */
const COVERED_SHARE = 0.98;

/** A lossless battery with an inverter of its own, which holds the same meter near zero and takes no commands. */
export class SecondBattery {
  /** AC power in. */
  kw = 0;
  storedKwh: number;

  constructor(private readonly options: SecondBatteryOptions) {
    this.storedKwh = ((options.socPercent ?? 50) / 100) * options.capacityKwh;
  }

  /** Ends a second in which it took `takenKw` and the meter showed `gridKw`. */
  react(takenKw: number, gridKw: number): void {
    const { capacityKwh, maxKw, reactionSeconds = 2 } = this.options;
    this.storedKwh = clamp(this.storedKwh + takenKw / 3600, 0, capacityKwh);
    const wantedKw = clamp(COVERED_SHARE * (takenKw - gridKw), -maxKw, maxKw);
    const nextKw = wantedKw + (takenKw - wantedKw) * Math.exp(-1 / reactionSeconds);
    this.kw = clamp(nextKw, -3600 * this.storedKwh, 3600 * (capacityKwh - this.storedKwh));
  }
}
