import { MAX_REGISTERS_PER_READ, ModbusRefusal, type RegisterBus } from './register-bus.ts';

const BASES = [40_000, 0, 50_000];
const MARKER = [0x5375, 0x6e53];
const END_ID = 0xffff;
const MAX_MODELS = 100;

export interface Model {
  readonly unit: number;
  readonly id: number;
  /** Of the ID register, from which every offset counts. */
  readonly address: number;
  /** The ID and length registers included. */
  readonly registers: number;
}

/** The device's models are no longer where they were, as after a firmware update. */
export class LayoutChanged extends Error {}

/** Walks the chain of SunSpec models on one unit. */
export async function findModels(bus: RegisterBus, unit: number): Promise<Model[]> {
  const models: Model[] = [];
  let address = (await findBase(bus, unit)) + MARKER.length;
  while (models.length < MAX_MODELS && address < 0xffff) {
    // Some devices end their chain with a refusal or with zeros.
    const [id, length] = (await readUnlessRefused(bus, unit, address)) ?? [END_ID, 0];
    if (id === END_ID || id === 0) break;
    models.push({ unit, id, address, registers: length + 2 });
    address += length + 2;
  }
  return models;
}

async function findBase(bus: RegisterBus, unit: number): Promise<number> {
  for (const base of BASES) {
    const words = await readUnlessRefused(bus, unit, base);
    if (words?.every((word, index) => word === MARKER[index])) return base;
  }
  throw new Error(`unit ${unit} is not a SunSpec device: it has no marker at ${BASES.join(', ')}`);
}

async function readUnlessRefused(bus: RegisterBus, unit: number, at: number): Promise<readonly number[] | undefined> {
  try {
    return await bus.read(unit, at, 2);
  } catch (error) {
    // "Busy" and "device failure" say nothing about the address, and must not cut the chain short.
    if (error instanceof ModbusRefusal && error.exceptionCode <= 3) return undefined;
    throw error;
  }
}

/** Reads a model in one request, so that each value comes with the scale factor that belongs to it. */
export async function readModel(bus: RegisterBus, model: Model): Promise<Points> {
  const changed = (): Error => new LayoutChanged(`SunSpec model ${model.id} is no longer at ${model.address}`);
  const words = await bus
    .read(model.unit, model.address, Math.min(model.registers, MAX_REGISTERS_PER_READ))
    .catch((error) => Promise.reject(error instanceof ModbusRefusal && error.exceptionCode === 2 ? changed() : error));
  if (words[0] !== model.id) throw changed();
  return new Points(words);
}

/** A model's registers. A point is `null` if it is marked "not implemented" or lies beyond the end. */
export class Points {
  constructor(readonly words: readonly number[]) {}

  uint16(offset: number): number | null {
    const word = this.words[offset] ?? 0xffff;
    return word === 0xffff ? null : word;
  }

  int16(offset: number): number | null {
    const word = this.words[offset] ?? 0x8000;
    return word === 0x8000 ? null : (word << 16) >> 16;
  }

  float32(offset: number): number | null {
    if (offset + 2 > this.words.length) return null;
    const value = this.bytes(offset, 2).readFloatBE();
    return Number.isFinite(value) ? value : null;
  }

  text(offset: number, registers: number): string {
    return this.bytes(offset, registers)
      .toString('latin1')
      .replace(/\0.*/s, '')
      .replace(/\p{Cc}/gu, '?')
      .trim();
  }

  scaled(raw: number | null, factorOffset: number): number | null {
    const exponent = this.int16(factorOffset);
    if (raw === null || exponent === null || Math.abs(exponent) > 10) return null;
    return exponent < 0 ? raw / 10 ** -exponent : raw * 10 ** exponent;
  }

  private bytes(offset: number, registers: number): Buffer {
    return Buffer.from(this.words.slice(offset, offset + registers).flatMap((word) => [word >> 8, word & 0xff]));
  }
}
