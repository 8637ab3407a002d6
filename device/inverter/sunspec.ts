import { causeOf } from '../../shared/errors.ts';
import type { Identity, Inverter, OwnerSettings, Reading } from './inverter.ts';
import type { RegisterBus } from './register-bus.ts';
import { findModels, LayoutChanged, type Model, type Points, readModel } from './sunspec-chain.ts';
import { StorageControl, type StorageState } from './sunspec-storage.ts';

export interface SunSpecOptions {
  readonly unit: number;
  /** Where the meter is not in the inverter's own chain. */
  readonly meterUnit?: number | undefined;
  /** The standard leaves the meter's sign open. */
  readonly meterPositive: 'import' | 'export';
}

export const COMMON = { Mn: 2, Md: 18, SN: 50 } as const;
export const NAMEPLATE = { MaxChaRte: 23, MaxChaRte_SF: 24, MaxDisChaRte: 25, MaxDisChaRte_SF: 26 } as const;
export const INPUTS = { DCW_SF: 4, firstModule: 10, moduleLength: 20, IDStr: 1, DCW: 11 } as const;
export const METER = { W: 18, W_SF: 22, floatW: 28 } as const;

interface Layout {
  readonly identity: Identity;
  readonly storage: StorageControl | undefined;
  readonly inputs: Model | undefined;
  readonly meter: Model;
}

/** A hybrid inverter that is commanded through model 124 and shows its battery's power in model 160. */
export class SunSpecInverter implements Inverter {
  private layout: Layout | undefined;

  constructor(
    private readonly bus: RegisterBus,
    private readonly options: SunSpecOptions,
  ) {}

  async identify(): Promise<Identity> {
    this.layout = await this.discover();
    return this.layout.identity;
  }

  read(): Promise<Reading> {
    return this.withLayout(async ({ storage, inputs, meter }) => {
      const state = await storage?.read();
      const { batteryKw, pvKw } = splitInputs(inputs && (await readModel(this.bus, inputs)));
      const points = await readModel(this.bus, meter);
      const meterW = meter.id > 210 ? points.float32(METER.floatW) : points.scaled(points.int16(METER.W), METER.W_SF);
      return {
        socPercent: state?.socPercent ?? null,
        reservePercent: state?.reservePercent ?? null,
        batteryKw,
        gridKw: meterW === null ? null : (this.options.meterPositive === 'import' ? meterW : -meterW) / 1000,
        pvKw,
        forced: state?.forced ?? false,
        setpointKw: state?.setpointKw ?? null,
      };
    });
  }

  readSettings(): Promise<OwnerSettings> {
    return this.withStorage((storage) => storage.readSettings());
  }

  command(cellKw: number, leaseSeconds: number): Promise<void> {
    return this.withStorage((storage) => storage.command(cellKw, leaseSeconds));
  }

  release(): Promise<void> {
    return this.withStorage((storage) => storage.restore());
  }

  restore(settings: OwnerSettings): Promise<void> {
    return this.withStorage((storage) => storage.restore(settings));
  }

  close(): void {
    this.bus.close();
  }

  private withStorage<Result>(work: (storage: StorageControl) => Promise<Result>): Promise<Result> {
    return this.withLayout(({ storage }) => (storage ? work(storage) : Promise.reject(new Error(NO_STORAGE))));
  }

  private async withLayout<Result>(work: (layout: Layout) => Promise<Result>): Promise<Result> {
    this.layout ??= await this.discover();
    try {
      return await work(this.layout);
    } catch (error) {
      if (error instanceof LayoutChanged) this.layout = undefined;
      throw error;
    }
  }

  private async discover(): Promise<Layout> {
    const { bus } = this;
    const models = await findModels(bus, this.options.unit);
    const [common, nameplate, inputs, storageModel] = [1, 120, 160, 124].map((id) => models.find((m) => m.id === id));
    if (!common) throw new Error(`unit ${this.options.unit} has no SunSpec model 1`);
    const names = await readModel(bus, common);
    const ratings = nameplate && (await readModel(bus, nameplate));
    const storage = storageModel && new StorageControl(bus, storageModel);
    const state = await storage?.read();
    const ratingKw = (offset: number, factorOffset: number): number | null => {
      const nameplateKw = (ratings?.scaled(ratings.uint16(offset), factorOffset) || Infinity) / 1000;
      return state?.referenceKw ? Math.min(state.referenceKw, nameplateKw) : null;
    };
    const identity = {
      maker: names.text(COMMON.Mn, 16),
      model: names.text(COMMON.Md, 16),
      serial: names.text(COMMON.SN, 16),
      // A PV inverter may list model 124 and leave it empty.
      hasBattery: Boolean(state?.referenceKw),
      uncontrollable: obstacleToControl(state),
      maxChargeKw: ratingKw(NAMEPLATE.MaxChaRte, NAMEPLATE.MaxChaRte_SF),
      maxDischargeKw: ratingKw(NAMEPLATE.MaxDisChaRte, NAMEPLATE.MaxDisChaRte_SF),
    };
    return { identity, storage, inputs, meter: await this.findMeter(models) };
  }

  private async findMeter(inverterModels: Model[]): Promise<Model> {
    const { unit, meterUnit = unit } = this.options;
    const models =
      meterUnit === unit
        ? inverterModels
        : await findModels(this.bus, meterUnit).catch((error) => {
            throw new Error(`the meter was not found: ${causeOf(error)}`);
          });
    const meter = models.find(({ id }) => (id >= 201 && id <= 204) || (id >= 211 && id <= 214));
    if (meter) return meter;
    throw new Error(`unit ${meterUnit} has no SunSpec meter; set inverter.meterUnit (200 on a Fronius)`);
  }
}

const NO_STORAGE = 'the inverter has no battery in SunSpec model 124';

function obstacleToControl(state: StorageState | undefined): string | null {
  if (!state?.referenceKw) return NO_STORAGE;
  if (!state.fullScale) return 'model 124 has no usable scale factor for its limits';
  if (!state.hasRevertTimer) return 'the inverter has no revert timer, so a crash could leave its battery forced';
  return null;
}

/** The battery shows as two unsigned DC inputs, known by their names. The others are PV. */
function splitInputs(points: Points | undefined): Pick<Reading, 'batteryKw' | 'pvKw'> {
  const watts: Record<string, number | null> = {};
  for (let at = INPUTS.firstModule; points && at + INPUTS.DCW < points.words.length; at += INPUTS.moduleLength) {
    const name = points.text(at + INPUTS.IDStr, 8).toLowerCase();
    const power = points.scaled(points.uint16(at + INPUTS.DCW), INPUTS.DCW_SF);
    if (name.includes('cha')) watts[name.includes('discha') ? 'discharge' : 'charge'] = power;
    else if (power !== null) watts.pv = (watts.pv ?? 0) + power;
  }
  const { charge = null, discharge = null, pv = null } = watts;
  return {
    batteryKw: charge === null || discharge === null ? null : (charge - discharge) / 1000,
    pvKw: pv === null ? null : pv / 1000,
  };
}
