import type { Measured } from '../../home/plant.ts';
import { MappedDevice } from '../mapped-device.ts';
import { withScaleFactor } from '../register-device.ts';

/** A device whose registers are a chain of SunSpec models. */
export abstract class ChainedDevice extends MappedDevice {
  private next = 0;
  private base = 0;

  /** Starts the chain with the marker and model 1. */
  protected begin(base: number, maker: string, model: string, serial: string): void {
    this.base = base;
    this.next = base + 2;
    this.showText(base, 2, 'SunS');
    const at = this.model(1, 65);
    this.showText(at + 2, 16, maker);
    this.showText(at + 18, 16, model);
    this.showText(at + 50, 16, serial);
    this.show(at + 66, 'u16', this.unit);
  }

  /** Adds a model, and returns the address of its ID. */
  protected model(id: number, length: number): number {
    const at = this.next;
    this.show(at, 'u16', id);
    this.show(at + 1, 'u16', length);
    this.next += 2 + length;
    return at;
  }

  /** Points that are not simulated read as all ones. */
  protected end(): void {
    this.fill(this.base, this.model(0xffff, 0), 0xffff);
  }

  /** Powers that share one scale factor, which changes with their values. */
  protected showPowers(addresses: number[], factorAddress: number, valuesKw: (now: Measured) => number[]): void {
    const scaled = (now: Measured): ReturnType<typeof withScaleFactor> => withScaleFactor(valuesKw(now));
    for (const [n, address] of addresses.entries()) this.show(address, 'i16', (now) => scaled(now).counts[n]);
    this.show(factorAddress, 'i16', (now) => scaled(now).exponent);
  }
}
