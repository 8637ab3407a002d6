import type { RegisterBus } from '../../device/inverter/modbus/register-bus.ts';
import type { Storage } from '../../device/state/storage.ts';
import type { GatewayLink } from '../../shared/protocol/link.ts';
import type { Downward, Upward } from '../../shared/protocol/messages.ts';
import type { Cancel, Clock, Task } from '../../shared/time/clock.ts';
import type { MemoryStorage } from '../virtual/memory-storage.ts';
import { repeatAtBoundaries } from '../virtual/virtual-clock.ts';
import type { FaultInjector } from './injector.ts';

/** A power cut is delayed so that it interrupts a write, but by no more than this. */
const LATEST_CUT_MS = 30_000;
const MOST_WRITES_BEFORE_CUT = 5;

/**
 * A gateway's clock, link, bus and storage from one boot to the next power cut. After the cut its code may run on for
 * a moment, but has no effect, so it cannot clean up.
 */
export class PowerCycle {
  isOver = false;
  private writesLeft = Infinity;

  constructor(private readonly injector: FaultInjector) {}

  /** The cut comes in the middle of one of the next few writes, to the inverter or to the disk. */
  cutPower(): void {
    if (this.writesLeft < Infinity) return;
    this.writesLeft = Math.floor(this.injector.random() * MOST_WRITES_BEFORE_CUT);
    this.injector.clock.after(LATEST_CUT_MS, () => this.end());
  }

  end(): void {
    this.isOver = true;
  }

  clock(): Clock {
    const { injector } = this;
    const { clock } = injector;
    const bootMs = clock.uptimeMs();
    const skewMs = (): number => injector.active('clock-jump').reduce((sum, { seconds }) => sum + 1000 * seconds, 0);
    const nowMs = (): number => Math.max(0, clock.nowMs() + skewMs());
    const after = (delayMs: number, task: Task): Cancel =>
      clock.after(delayMs, () => (this.isOver ? undefined : task()));
    return {
      nowMs,
      uptimeMs: (): number => clock.uptimeMs() - bootMs,
      after,
      atBoundaries: (stepMinutes: number, task: Task): Cancel =>
        repeatAtBoundaries({ nowMs, after }, stepMinutes, task),
    };
  }

  link(link: GatewayLink): GatewayLink {
    return {
      send: (message: Upward): void => void (this.isOver || link.send(message)),
      listen: (receive: (message: Downward) => void): void => link.listen((message) => this.isOver || receive(message)),
    };
  }

  bus(bus: RegisterBus): RegisterBus {
    const dead = (): Promise<never> => Promise.reject(new Error('the power is off'));
    return {
      read: (...request: Parameters<RegisterBus['read']>): Promise<readonly number[]> =>
        this.isOver ? dead() : bus.read(...request),
      write: (...request: Parameters<RegisterBus['write']>): Promise<void> =>
        this.survivesWrite() ? bus.write(...request) : dead(),
      close: (): void => {},
    };
  }

  storage(storage: MemoryStorage): Storage {
    const { random } = this.injector;
    const writeCompletes = (): boolean => !this.isOver && (this.survivesWrite() || random() < 0.5);
    return {
      read: (name: string): string | undefined => storage.read(name),
      setAside: (name: string): string => storage.setAside(name),
      replace: (name: string, text: string): void => void (writeCompletes() && storage.replace(name, text)),
      remove: (name: string): void => void (writeCompletes() && storage.remove(name)),
      append: (name: string, text: string): void => {
        if (!this.isOver) storage.append(name, this.survivesWrite() ? text : text.slice(0, random() * text.length));
      },
    };
  }

  private survivesWrite(): boolean {
    if (this.writesLeft-- <= 0) this.end();
    return !this.isOver;
  }
}
