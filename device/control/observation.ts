/** A complete and plausible reading. */
export interface Observation {
  readonly atUptimeMs: number;
  readonly storedKwh: number;
  /** The reserve that is set on the inverter itself. */
  readonly floorKwh: number;
  readonly cellKw: number;
  readonly gridKw: number;
  readonly pvKw: number | null;
}
