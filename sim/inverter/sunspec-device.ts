import { cellKwOf } from '../../device/battery.ts';
import { ModbusRefusal, type Table } from '../../device/inverter/modbus/register-bus.ts';
import { listOf } from '../../shared/numbers.ts';
import { VERSION } from '../../shared/version.ts';
import type { Plant } from '../home/plant.ts';
import {
  ILLEGAL_ADDRESS,
  ILLEGAL_FUNCTION,
  ILLEGAL_VALUE,
  NO_SUCH_UNIT,
  type RegisterDevice,
  withScaleFactor,
  wordsOfText,
} from './register-device.ts';

// The addresses are written out here and share nothing with the driver, so that a mistake in either fails a test.
const UNIT = 1;
const BASE = 40_000;
const COMMON = 40_002;
const INVERTER = 40_070;
const NAMEPLATE = 40_122;
const INPUTS = 40_150;
const STORAGE = 40_220;
const METER = 40_246;
const END = 40_353;

const MODE = STORAGE + 5;
const DISCHARGE_LIMIT = STORAGE + 12;
const CHARGE_LIMIT = STORAGE + 13;
const REVERT_SECONDS = STORAGE + 15;
const GRID_CHARGING = STORAGE + 17;
const GRID_DISCONNECT = 1 << 4;
const FULL_SCALE = 10_000;

const WRITABLE = new Map<number, (word: number) => boolean>([
  [MODE, (word: number): boolean => word <= 3],
  [DISCHARGE_LIMIT, (word: number): boolean => Math.abs(signed(word)) <= FULL_SCALE],
  [CHARGE_LIMIT, (word: number): boolean => Math.abs(signed(word)) <= FULL_SCALE],
  [REVERT_SECONDS, (word: number): boolean => word < 0xffff],
  [GRID_CHARGING, (word: number): boolean => word <= 1],
]);

/** The offsets of each model's signed points and scale factors, for which "not implemented" is 0x8000. */
const SIGNED_OFFSETS: Record<number, number[]> = {
  103: [6, 13, 14, 15, 17, 18, 19, 20, 21, 22, 23, 26, 28, 30, 31, 32, 33, 34, 35, 36, 37],
  120: [4, 6, 7, 8, 9, 10, 11, 13, 14, 15, 16, 17, 18, 20, 22, 24, 26, 27],
  124: [12, 13, 18, 19, 20, 21, 22, 23, 24, 25],
  160: [2, 3, 4, 5, 26, 46, 66],
  203: [...Array.from({ length: 36 }, (_, index) => index + 2), 54, 71, 104],
};
/** The offset ranges of each model's counters, for which "not implemented" is 0. */
const COUNTER_RANGES: Record<number, [number, number][]> = {
  103: [[24, 26]],
  160: [
    [22, 24],
    [42, 44],
    [62, 64],
  ],
  203: [
    [38, 54],
    [55, 71],
    [72, 104],
  ],
};

/** A hybrid inverter with models 1, 103, 120, 160, 124 and 203, whose rate limits work as Fronius documents them. */
export class SunSpecDevice implements RegisterDevice {
  private readonly words = new Uint16Array(END + 2 - BASE).fill(0xffff);
  private referenceKw = 0;

  constructor(
    private readonly plant: Plant,
    serial = 'SIM-1',
    private readonly traits = { showsOutage: true },
  ) {
    this.text(BASE, 2, 'SunS');
    const starts = [COMMON, INVERTER, NAMEPLATE, INPUTS, STORAGE, METER, END];
    [1, 103, 120, 160, 124, 203].forEach((id, index) => {
      const start = starts[index];
      this.put(start, id, starts[index + 1] - start - 2);
      for (const offset of SIGNED_OFFSETS[id] ?? []) this.put(start + offset, 0x8000);
      for (const [from, to] of COUNTER_RANGES[id] ?? []) this.words.fill(0, start + from - BASE, start + to - BASE);
    });
    this.put(END, 0xffff, 0);
    this.text(COMMON + 2, 16, 'Evenkeel');
    this.text(COMMON + 18, 16, 'Simulator');
    this.text(COMMON + 34, 8, '');
    this.text(COMMON + 42, 8, VERSION);
    this.text(COMMON + 50, 16, serial);
    this.put(COMMON + 66, UNIT, 0x8000);
    this.put(INVERTER + 16, 5000, -2);
    this.put(INVERTER + 38, 4);
    this.put(INPUTS + 8, 3);
    ['MPPT 1', 'StCha 2', 'StDisCha 3'].forEach((name, index) => {
      this.put(INPUTS + 10 + 20 * index, index + 1);
      this.text(INPUTS + 11 + 20 * index, 8, name);
    });
    this.put(NAMEPLATE + 2, 4);
    if (plant.options.battery.capacityKwh > 0) this.fitBattery();
  }

  read(unit: number, address: number, count: number, table: Table = 'holding'): number[] {
    this.refresh(unit);
    if (table !== 'holding') throw new ModbusRefusal(ILLEGAL_FUNCTION);
    if (address < BASE || address + count > END + 2) throw new ModbusRefusal(ILLEGAL_ADDRESS);
    return listOf(count, (n) => this.words[address - BASE + n]);
  }

  write(unit: number, address: number, words: readonly number[]): void {
    this.refresh(unit);
    words.forEach((word, index) => {
      const accepts = WRITABLE.get(address + index);
      if (!accepts || this.referenceKw === 0) throw new ModbusRefusal(ILLEGAL_ADDRESS);
      if (!accepts(word)) throw new ModbusRefusal(ILLEGAL_VALUE);
    });
    const after = (at: number): number => words[at - address] ?? this.words[at - BASE];
    const limitKw = (at: number, bit: number): number =>
      after(MODE) & bit ? (signed(after(at)) / FULL_SCALE) * this.referenceKw : Infinity;
    const [lowestKw, highestKw] = [-limitKw(DISCHARGE_LIMIT, 2), limitKw(CHARGE_LIMIT, 1)];
    if (lowestKw > highestKw) throw new ModbusRefusal(ILLEGAL_VALUE);
    this.put(address, ...words);
    // With grid charging off, the battery charges only from surplus PV.
    this.plant.setWindow(after(GRID_CHARGING) ? lowestKw : Math.min(lowestKw, 0), highestKw, after(REVERT_SECONDS));
  }

  private fitBattery(): void {
    const { battery, reserveKwh = 0 } = this.plant.options;
    const chargeKw = cellKwOf(battery, battery.maxChargeKw);
    const ratedKw = Math.max(chargeKw, battery.maxDischargeKw);
    this.referenceKw = this.scaled([STORAGE + 2], STORAGE + 18, [ratedKw]);
    this.put(NAMEPLATE + 2, 82);
    this.scaled([NAMEPLATE + 3], NAMEPLATE + 4, [ratedKw]);
    this.scaled([NAMEPLATE + 19], NAMEPLATE + 20, [battery.capacityKwh]);
    this.scaled([NAMEPLATE + 23], NAMEPLATE + 24, [chargeKw]);
    this.scaled([NAMEPLATE + 25], NAMEPLATE + 26, [battery.maxDischargeKw]);
    this.put(MODE, 0);
    this.put(STORAGE + 7, Math.round((FULL_SCALE * reserveKwh) / battery.capacityKwh));
    this.put(DISCHARGE_LIMIT, FULL_SCALE, FULL_SCALE);
    this.put(REVERT_SECONDS, 0);
    this.put(GRID_CHARGING, 1);
    for (const factor of [21, 22, 25]) this.put(STORAGE + factor, -2);
  }

  private refresh(unit: number): void {
    if (unit !== UNIT) throw new ModbusRefusal(NO_SUCH_UNIT);
    const { socPercent, cellKw, gridKw, pvKw, outputKw, isOnGrid } = this.plant.measured;
    if (this.traits.showsOutage) this.put(INVERTER + 40, 0, isOnGrid ? 0 : GRID_DISCONNECT);
    this.scaled([INVERTER + 14], INVERTER + 15, [outputKw]);
    this.scaled([INPUTS + 21, INPUTS + 41, INPUTS + 61], INPUTS + 4, [pvKw, Math.max(cellKw, 0), Math.max(-cellKw, 0)]);
    this.scaled([METER + 18], METER + 22, [gridKw]);
    if (this.referenceKw === 0) return;
    this.put(STORAGE + 8, Math.round(100 * socPercent));
    const restingStatus = socPercent === 0 ? 2 : socPercent === 100 ? 5 : 6;
    this.put(STORAGE + 11, cellKw > 0 ? 4 : cellKw < 0 ? 3 : restingStatus);
    const { lowestKw, highestKw } = this.plant.state;
    // The revert timer has run out.
    if (lowestKw === -Infinity && highestKw === Infinity) this.put(MODE, 0);
  }

  /** Returns the first value as stored. */
  private scaled(addresses: number[], factorAddress: number, valuesKw: number[]): number {
    const { counts, exponent } = withScaleFactor(valuesKw);
    for (let n = 0; n < addresses.length; n++) this.put(addresses[n], counts[n]);
    this.put(factorAddress, exponent);
    return (counts[0] * 10 ** exponent) / 1000;
  }

  private put(address: number, ...words: number[]): void {
    for (let n = 0; n < words.length; n++) this.words[address - BASE + n] = words[n];
  }

  private text(address: number, registers: number, text: string): void {
    this.put(address, ...wordsOfText(text, registers));
  }
}

function signed(word: number): number {
  return (word << 16) >> 16;
}
