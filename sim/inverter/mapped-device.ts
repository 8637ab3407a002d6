import { ModbusRefusal, type Table } from '../../device/inverter/modbus/register-bus.ts';
import { clamp } from '../../shared/numbers.ts';
import type { Measured, Plant } from '../home/plant.ts';
import {
  ILLEGAL_ADDRESS,
  ILLEGAL_FUNCTION,
  ILLEGAL_VALUE,
  NO_SUCH_UNIT,
  type RegisterDevice,
  wordsOfText,
} from './register-device.ts';

// The simulated makes are written from the makers' register lists. They share no table and no coding with the
// profiles and the driver, so that a mistake on either side fails a test.

/** `lo` marks the low word first. */
export type Coding = 'u16' | 'i16' | 'u32' | 'i32' | 'f32' | 'u32lo' | 'i32lo' | 'f32lo';

/** A register that a client may write. */
export interface Setting {
  value: number;
  /** The number of accepted writes, as a measure of flash wear. */
  writes: number;
}

interface Field {
  readonly address: number;
  readonly registers: number;
  readonly words: (now: Measured) => readonly number[];
  readonly writable?: { coding: Coding; setting: Setting; accepts: (value: number) => boolean };
}

/** Power that a device draws from the grid to bring its battery up to a reserve that was set above its charge. */
const RESERVE_CHARGE_KW = 0.5;

/** A simulated device defined by a list of register fields. Any other address is refused. */
export abstract class MappedDevice implements RegisterDevice {
  /** The settings that are kept in flash, by address. */
  readonly flash = new Map<number, Setting>();
  protected maxRegisters = 125;
  /** Whether it refuses function 6, and so needs function 16 even for one register. */
  protected needsBlocks = false;
  /** Answers for the other units on the link. */
  protected neighbour: RegisterDevice | undefined;
  private timerEndsAtMs = Infinity;
  private readonly fields: Record<Table, Map<number, Field>> = { holding: new Map(), input: new Map() };

  constructor(
    protected readonly plant: Plant,
    readonly unit: number,
  ) {}

  /** Applies the settings to the plant after a write. */
  protected applySettings(_written: readonly Setting[]): void {}

  /** Resets the settings whose timer has expired. Runs before each request. */
  protected expireTimers(): void {}

  /** Throws to refuse a write whose values are each valid, but not in combination with the other settings. */
  protected validateWrite(_after: (setting: Setting) => number): void {}

  /** Throws to refuse a write for its function or extent. If false, the write is acknowledged and dropped. */
  protected admits(_address: number, _count: number, _asBlock: boolean): boolean {
    return true;
  }

  protected tableFor(asked: Table): Table {
    return asked;
  }

  read(unit: number, address: number, count: number, table: Table = 'holding'): number[] {
    if (unit !== this.unit && this.neighbour) return this.neighbour.read(unit, address, count, table);
    this.enter(unit);
    if (count > this.maxRegisters) throw new ModbusRefusal(ILLEGAL_VALUE);
    const fields = this.fields[this.tableFor(table)];
    const now = this.plant.measured;
    const words: number[] = [];
    while (words.length < count) {
      const at = address + words.length;
      const field = fields.get(at);
      if (!field) throw new ModbusRefusal(ILLEGAL_ADDRESS);
      words.push(...field.words(now).slice(at - field.address, address + count - field.address));
    }
    return words;
  }

  write(unit: number, address: number, words: readonly number[], asBlock = words.length > 1): void {
    this.enter(unit);
    if (this.needsBlocks && !asBlock) throw new ModbusRefusal(ILLEGAL_FUNCTION);
    if (!this.admits(address, words.length, asBlock)) return;
    const changes = new Map<Setting, number>();
    for (let at = 0; at < words.length; ) {
      const field = this.fields.holding.get(address + at);
      const isWhole = field?.address === address + at && at + field.registers <= words.length;
      if (!isWhole || !field.writable) throw new ModbusRefusal(ILLEGAL_ADDRESS);
      const value = decode(field.writable.coding, words.slice(at, at + field.registers));
      if (!field.writable.accepts(value)) throw new ModbusRefusal(ILLEGAL_VALUE);
      changes.set(field.writable.setting, value);
      at += field.registers;
    }
    this.validateWrite((setting) => changes.get(setting) ?? setting.value);
    for (const [setting, value] of changes) Object.assign(setting, { value, writes: setting.writes + 1 });
    this.applySettings([...changes.keys()]);
  }

  protected get hasBattery(): boolean {
    return this.plant.options.battery.capacityKwh > 0;
  }

  /** Both power ratings are DC, at the cells. */
  protected get rated(): { wh: number; chargeW: number; dischargeW: number } {
    const { capacityKwh, maxChargeKw, maxDischargeKw, chargeEfficiency } = this.plant.options.battery;
    const perKw = this.hasBattery ? 1000 : 0;
    return {
      wh: 1000 * capacityKwh,
      chargeW: Math.round(perKw * maxChargeKw * chargeEfficiency),
      dischargeW: Math.round(perKw * maxDischargeKw),
    };
  }

  protected get reservePercent(): number {
    const { reserveKwh = 0, battery } = this.plant.options;
    return (100 * reserveKwh) / battery.capacityKwh || 0;
  }

  /** True once the plant's revert timer has run out, or if nothing was forced. */
  protected get isReleased(): boolean {
    const { lowestKw, highestKw, aim } = this.plant.state;
    return lowestKw === -Infinity && highestKw === Infinity && !aim;
  }

  /** Starts the device's revert timer. With 0 it never ends. */
  protected startTimer(seconds: number): void {
    this.timerEndsAtMs = seconds > 0 ? this.plant.options.nowMs() + 1000 * seconds : Infinity;
  }

  /** What is left of the revert timer, as the plant takes it: 0 is no timer. */
  protected get revertSeconds(): number {
    const leftMs = this.timerEndsAtMs - this.plant.options.nowMs();
    return leftMs === Infinity ? 0 : Math.max(leftMs, 1) / 1000;
  }

  /** Holds the cells at a power until the revert timer ends, or frees them. */
  protected forceCells(watts: number | undefined): void {
    this.setPowerWindow(watts ?? -Infinity, watts ?? Infinity, this.revertSeconds);
  }

  /** A limit at or above the battery's rating is none. */
  protected limitOf(watts: number, direction: 'chargeW' | 'dischargeW'): number {
    return watts < this.rated[direction] ? watts : Infinity;
  }

  /** Keeps the battery between two powers, unless its charge is below `reservePercent`. */
  protected setPowerWindow(lowestW: number, highestW: number, revertSeconds: number, reservePercent = 0): void {
    const isLow = reservePercent > this.reservePercent + 1 && this.plant.measured.socPercent < reservePercent;
    const floorKw = isLow ? RESERVE_CHARGE_KW : -Infinity;
    this.plant.setWindow(Math.max(lowestW / 1000, floorKw), Math.max(highestW / 1000, floorKw), revertSeconds);
  }

  protected show(address: number, coding: Coding, value: number | ((now: Measured) => number), table?: Table): void {
    const words = (now: Measured): number[] => encode(coding, typeof value === 'number' ? value : value(now));
    this.add({ address, registers: sizeOf(coding), words }, table);
  }

  protected showWords(address: number, registers: number, words: Field['words'], table?: Table): void {
    this.add({ address, registers, words }, table);
  }

  protected showText(address: number, registers: number, text: string, table?: Table): void {
    const words = wordsOfText(text, registers);
    this.showWords(address, registers, () => words, table);
  }

  /** Gives one word to every address in a range that has no field yet. */
  protected fill(first: number, last: number, word = 0, table: Table = 'holding'): void {
    for (let at = first; at <= last; at++) if (!this.fields[table].has(at)) this.showWords(at, 1, () => [word], table);
  }

  /** `readsAs` is for a register that cannot be read back. */
  protected setting(
    address: number,
    coding: Coding,
    value: number,
    accepts: (value: number) => boolean,
    readsAs?: number,
  ): Setting {
    const setting = { value, writes: 0 };
    const words = (): number[] => encode(coding, readsAs ?? setting.value);
    this.add({ address, registers: sizeOf(coding), words, writable: { coding, setting, accepts } });
    return setting;
  }

  protected flashSetting(address: number, coding: Coding, value: number, accepts: (value: number) => boolean): Setting {
    const setting = this.setting(address, coding, value, accepts);
    this.flash.set(address, setting);
    return setting;
  }

  private add(field: Field, table: Table = 'holding'): void {
    for (let n = 0; n < field.registers; n++) this.fields[table].set(field.address + n, field);
  }

  private enter(unit: number): void {
    if (unit !== this.unit) throw new ModbusRefusal(NO_SUCH_UNIT);
    this.expireTimers();
  }
}

export function between(lowest: number, highest: number): (value: number) => boolean {
  return (value: number): boolean => value >= lowest && value <= highest;
}

export const anyValue = (): boolean => true;

export function oneOf(...values: number[]): (value: number) => boolean {
  return (value: number): boolean => values.includes(value);
}

function sizeOf(coding: Coding): number {
  return coding.includes('16') ? 1 : 2;
}

function encode(coding: Coding, value: number): number[] {
  if (coding === 'u16') return [clamp(Math.round(value), 0, 0xffff)];
  if (coding === 'i16') return [clamp(Math.round(value), -0x8000, 0x7fff) & 0xffff];
  const bytes = Buffer.alloc(4);
  if (coding.startsWith('f')) bytes.writeFloatBE(value);
  else bytes.writeInt32BE(Math.round(value) | 0);
  const words = [bytes.readUInt16BE(0), bytes.readUInt16BE(2)];
  return coding.endsWith('lo') ? words.reverse() : words;
}

function decode(coding: Coding, words: readonly number[]): number {
  const bytes = Buffer.alloc(4);
  for (const [n, word] of (coding.endsWith('lo') ? words.toReversed() : words).entries())
    bytes.writeUInt16BE(word, 2 * n);
  if (coding.startsWith('f')) return bytes.readFloatBE();
  return coding.startsWith('i') ? bytes.readIntBE(0, 2 * words.length) : bytes.readUIntBE(0, 2 * words.length);
}
