import { LinkFailure, meansNoUnit, type RegisterBus, unlessAbsent } from '../modbus/register-bus.ts';

const BASES = [40_000, 0, 50_000];
const MARKER = [0x5375, 0x6e53];
const END_ID = 0xffff;
const MAX_MODELS = 100;

export interface Model {
  readonly id: number;
  /** The address of the model's ID register, from which every offset counts. */
  readonly address: number;
  /** The model's length, including its ID and length registers. */
  readonly registers: number;
}

/** A device answers, but it is not of the kind that was expected. */
export class WrongDevice extends Error {}

/** Walks the chain of SunSpec models on one unit. */
export async function findModels(bus: RegisterBus, unit: number): Promise<Model[]> {
  const models: Model[] = [];
  let address = (await findBase(bus, unit)) + MARKER.length;
  while (models.length < MAX_MODELS && address < 0xffff) {
    // Some devices end their chain with a refusal or with zeros.
    const [id, length] = (await unlessAbsent(bus.read(unit, address, 2))) ?? [END_ID, 0];
    if (id === END_ID || id === 0 || address + length + 2 > 0x10000) break;
    models.push({ id, address, registers: length + 2 });
    address += length + 2;
  }
  return models;
}

async function findBase(bus: RegisterBus, unit: number): Promise<number> {
  let silence: unknown;
  for (const base of BASES) {
    try {
      const words = await unlessAbsent(bus.read(unit, base, 2));
      if (words?.every((word, index) => word === MARKER[index])) return base;
    } catch (error) {
      // Try the next base: some devices answer an unknown address with a non-standard exception, or not at all.
      if (meansNoUnit(error) || (error instanceof LinkFailure && error.kind === 'unopened')) throw error;
      silence ??= error;
    }
  }
  throw silence ?? new WrongDevice(`unit ${unit} is not a SunSpec device: it has no marker at ${BASES.join(', ')}`);
}
