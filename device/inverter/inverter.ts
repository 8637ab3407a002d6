export interface Identity {
  readonly maker: string;
  readonly model: string;
  readonly serial: string;
  /** Left out if the device gives none. */
  readonly firmware?: string;
}

/** What does not change from one reading to the next. Powers are at the cells. */
export interface Nameplate extends Identity {
  readonly hasBattery: boolean;
  /** Why the battery cannot be commanded; `null` if it can. */
  readonly uncontrollable: string | null;
  readonly maxChargeKw: number | null;
  readonly maxDischargeKw: number | null;
  /** Set if a command must be repeated at least this often, whatever the lease. */
  readonly refreshSeconds?: number;
  /** Set if the device's watchdog has a length of its own, in place of the lease. */
  readonly lapseSeconds?: number;
  /** Set if the device has no watchdog, so that its last command outlives a crash. */
  readonly staysForced?: boolean;
  /** Set if no source proves the watchdog: why it counts as none, or `null` once it is proved on this device. */
  readonly whyUnproven?: string | null;
  /** Set if a command can leave the battery free to take more; see `CommandContext.takesSurplus`. */
  readonly canTakeSurplus?: boolean;
  /** Set if a command curtails the PV that the battery cannot take, so that a full one must not be forced to rest. */
  readonly curtailsPv?: boolean;
  /** Set if each new setpoint may be a write to flash, so that it should not change within a step. */
  readonly hasWriteBudget?: boolean;
  /** Usable energy, where the device states it. */
  readonly capacityKwh?: number;
}

/** A field is `null` where the device has no value. */
export interface Reading {
  readonly socPercent: number | null;
  /** The reserve that the owner has set on the inverter itself. */
  readonly reservePercent: number | null;
  /** At the cells, positive for charging. */
  readonly batteryKw: number | null;
  /** Positive for import. */
  readonly gridKw: number | null;
  readonly pvKw: number | null;
  /** Whether the battery is forced, by any controller; `null` if that cannot be read back. */
  readonly forced: boolean | null;
  /** The power that the battery is told to take, at the cells, where that can be read back. */
  readonly setpointKw: number | null;
  /** The device's own word on whether the grid is there; `null` or left out if it gives none. */
  readonly isOnGrid?: boolean | null;
  /** Why `gridKw` is `null`, where that is known. A lost meter must not keep the battery from being handed back. */
  readonly meterProblem?: string;
}

/** What a reading lacks for control. */
export function missingValueIn({ socPercent, batteryKw, gridKw, meterProblem }: Reading): string | undefined {
  if (gridKw === null) return meterProblem ?? 'the meter gives no power';
  if (socPercent === null) return 'the inverter gives no state of charge';
  return batteryKw === null ? 'the inverter gives no battery power' : undefined;
}

/** What the gateway knows besides the power that it commands. */
export interface CommandContext {
  /** Load minus PV, free of the meter's lag. A device whose setpoint is at the meter adds the battery's power to it. */
  readonly netKw?: number | undefined;
  /**
   * Makes the power a floor: above it the inverter's own control holds the meter at zero. A device without
   * `Nameplate.canTakeSurplus` ignores this.
   */
  readonly takesSurplus?: boolean | undefined;
  /** Every power that is safe for this lease. To spare a setpoint that may be in flash, the driver may take any. */
  readonly allowedKw?: readonly [lowestKw: number, highestKw: number] | undefined;
}

/** The raw values of whatever a driver may overwrite, under names of the driver's choosing. */
export type OwnerSettings = Readonly<Record<string, number>>;

/** Every call settles in bounded time. A failure is an `Error` whose message an installer can act on. */
export interface Inverter {
  identify(): Promise<Nameplate>;
  read(): Promise<Reading>;
  /** The owner's settings, to restore later. They never include a forced state, and leftovers are reset in them. */
  readSettings(): Promise<OwnerSettings>;
  /** The settings as they stand, each as name and value, if they bear the marks of a gateway; otherwise none. */
  findLeftovers?(): Promise<string[]>;
  /**
   * Forces the battery to a power, which lapses after `leaseSeconds` unless this is called again. Returns that power:
   * `cellKw`, or another within `context.allowedKw`.
   */
  command(cellKw: number, leaseSeconds: number, context?: CommandContext): Promise<number>;
  /** Returns the battery to the inverter's own control, with no write to flash. Fails unless it reads back so. */
  release(): Promise<void>;
  /** Releases the battery and puts the owner's settings back. Fails unless they read back so. */
  restore(settings: OwnerSettings): Promise<void>;
  close(): void;
}
