import { clamp } from '../../shared/numbers.ts';
import type { OwnerSettings } from './inverter.ts';
import type { RegisterBus } from './register-bus.ts';
import { type Model, type Points, readModel } from './sunspec-chain.ts';

/** Offsets in model 124. */
export const STORAGE = {
  WChaMax: 2,
  StorCtl_Mod: 5,
  MinRsvPct: 7,
  ChaState: 8,
  OutWRte: 12,
  InWRte: 13,
  InOutWRte_RvrtTms: 15,
  ChaGriSet: 17,
  WChaMax_SF: 18,
  MinRsvPct_SF: 21,
  ChaState_SF: 22,
  InOutWRte_SF: 25,
} as const;

const SETTINGS = ['StorCtl_Mod', 'OutWRte', 'InWRte', 'InOutWRte_RvrtTms', 'ChaGriSet'] as const;
type Setting = (typeof SETTINGS)[number];

const LIMIT_CHARGE = 1;
const LIMIT_DISCHARGE = 2;
const LIMIT_BOTH = 3;
const GRID_CHARGING = 1;

export interface StorageState {
  readonly socPercent: number | null;
  readonly reservePercent: number | null;
  /** The power that counts as 100 %. */
  readonly referenceKw: number | null;
  /** The raw value of a limit at 100 %. */
  readonly fullScale: number | null;
  readonly hasRevertTimer: boolean;
  readonly forced: boolean;
  readonly setpointKw: number | null;
  readonly settings: Readonly<Record<Setting, number>>;
}

/**
 * SunSpec model 124 has no setpoint, but a window: −OutWRte ≤ charging power ≤ InWRte, in percent of WChaMax.
 * Closing the window on one value forces that power.
 */
export class StorageControl {
  constructor(
    private readonly bus: RegisterBus,
    private readonly model: Model,
  ) {}

  async read(): Promise<StorageState> {
    return decode(await readModel(this.bus, this.model));
  }

  async readSettings(): Promise<OwnerSettings> {
    const state = await this.read();
    return state.forced ? { ...state.settings, ...openWindow(state) } : state.settings;
  }

  async command(cellKw: number, leaseSeconds: number): Promise<void> {
    const { settings, referenceKw, fullScale } = await this.read();
    if (!referenceKw || !fullScale) throw new Error('the inverter gives no WChaMax, or no scale for its limits');
    if (settings.InOutWRte_RvrtTms !== leaseSeconds) {
      await this.write('InOutWRte_RvrtTms', leaseSeconds);
      if ((await this.read()).settings.InOutWRte_RvrtTms !== leaseSeconds) {
        throw new Error('the inverter did not take the revert timer, so a crash could leave its battery forced');
      }
    }
    // This one may live in flash, so it stays on until the owner's settings are restored.
    if (cellKw > 0 && settings.ChaGriSet === 0) await this.write('ChaGriSet', GRID_CHARGING);
    // Rounding towards zero keeps the guard's limits.
    const limit = Math.trunc(clamp(cellKw / referenceKw, -1, 1) * fullScale);
    // Which write restarts the timer is not documented, so all three are repeated.
    await this.writeWindow(settings, { OutWRte: -limit, InWRte: limit });
    await this.write('StorCtl_Mod', LIMIT_BOTH);
  }

  /** With no settings given, it only opens the window. */
  async restore(owner: OwnerSettings = {}): Promise<void> {
    const state = await this.read();
    const { settings } = state;
    const wanted = { ...settings, ...openWindow(state), ...owner };
    if (SETTINGS.every((name) => settings[name] === wanted[name])) return;
    if (settings.StorCtl_Mod !== 0) await this.write('StorCtl_Mod', 0);
    if (settings.OutWRte !== wanted.OutWRte || settings.InWRte !== wanted.InWRte) {
      await this.writeWindow(settings, wanted);
    }
    // The timer is the last defence. It stays armed until the battery is seen to be free.
    if ((await this.read()).forced) throw new Error('the inverter acknowledged the release but is still forced');
    for (const name of ['ChaGriSet', 'InOutWRte_RvrtTms'] as const) {
      if (settings[name] !== wanted[name]) await this.write(name, wanted[name]);
    }
    if (wanted.StorCtl_Mod !== 0) await this.write('StorCtl_Mod', wanted.StorCtl_Mod);
    const after = (await this.read()).settings;
    const kept = SETTINGS.find((name) => after[name] !== wanted[name]);
    if (kept) throw new Error(`the inverter's ${kept} reads ${after[kept]} after ${wanted[kept]} was written`);
  }

  /** The limit that rises goes first, because a device refuses an empty window even for a moment. */
  private async writeWindow(present: Window, wanted: Window): Promise<void> {
    const order = wanted.InWRte > present.InWRte ? (['InWRte', 'OutWRte'] as const) : (['OutWRte', 'InWRte'] as const);
    for (const name of order) await this.write(name, wanted[name]);
  }

  private write(name: Setting, value: number): Promise<void> {
    if (!Number.isInteger(value) || value < -0x8000 || value > 0xffff) {
      throw new RangeError(`${value} does not fit in ${name}`);
    }
    return this.bus.write(this.model.unit, this.model.address + STORAGE[name], [value & 0xffff]);
  }
}

type Window = Readonly<Record<'OutWRte' | 'InWRte', number>>;

function openWindow({ fullScale, settings }: StorageState): Window & { StorCtl_Mod: number } {
  return { StorCtl_Mod: 0, OutWRte: fullScale ?? settings.OutWRte, InWRte: fullScale ?? settings.InWRte };
}

function decode(points: Points): StorageState {
  const referenceW = points.scaled(points.uint16(STORAGE.WChaMax), STORAGE.WChaMax_SF);
  const referenceKw = referenceW === null ? null : referenceW / 1000;
  const percentPerCount = points.scaled(1, STORAGE.InOutWRte_SF);
  const counts = percentPerCount && Math.round(100 / percentPerCount);
  const fullScale = counts && counts <= 0x7fff ? counts : null;
  const mode = points.uint16(STORAGE.StorCtl_Mod) ?? 0;
  const settings = {
    StorCtl_Mod: mode,
    OutWRte: points.int16(STORAGE.OutWRte) ?? fullScale ?? 0,
    InWRte: points.int16(STORAGE.InWRte) ?? fullScale ?? 0,
    InOutWRte_RvrtTms: points.words[STORAGE.InOutWRte_RvrtTms],
    ChaGriSet: points.words[STORAGE.ChaGriSet],
  };
  const highest = mode & LIMIT_CHARGE ? settings.InWRte : Infinity;
  const lowest = mode & LIMIT_DISCHARGE ? -settings.OutWRte : -Infinity;
  const forced = lowest > 0 || highest < 0 || lowest >= highest;
  return {
    socPercent: points.scaled(points.uint16(STORAGE.ChaState), STORAGE.ChaState_SF),
    reservePercent: points.scaled(points.uint16(STORAGE.MinRsvPct), STORAGE.MinRsvPct_SF),
    referenceKw,
    fullScale,
    hasRevertTimer: points.uint16(STORAGE.InOutWRte_RvrtTms) !== null,
    forced,
    setpointKw: forced && referenceKw && fullScale ? (clamp(0, lowest, highest) / fullScale) * referenceKw : null,
    settings,
  };
}
