import { roundTo } from '../../../shared/numbers.ts';
import type { OwnerSettings } from '../inverter.ts';
import { formulasIn, writtenBy } from '../profile/names.ts';
import type { Control } from '../profile/schema.ts';
import type { DeviceMap, Reader, Snapshot, Target } from './device-map.ts';
import type { FlashBudget } from './flash-budget.ts';
import type { Sender } from './sender.ts';
import { type Write, writeFor, writeOf, writesFor } from './writes.ts';

/** Hands a battery back to its inverter, and reads and restores the owner's settings. */
export class Releaser {
  private readonly readForRelease: Reader;
  private readonly readForBackup: Reader;

  /** `onRelease` is called before the first write of each release. */
  constructor(
    target: Target,
    private readonly map: DeviceMap,
    private readonly control: Control,
    private readonly sender: Sender,
    private readonly budget: FlashBudget | undefined,
    private readonly onRelease: () => void,
  ) {
    const { forced, release, restore } = control;
    this.readForRelease = map.reader(target, [forced, ...formulasIn(release)], [...writtenBy(release), ...restore]);
    const backupSteps = [...release, ...(control.leftovers?.reset ?? [])];
    const backupFormulas = [forced, control.leftovers?.when, ...formulasIn(backupSteps)];
    this.readForBackup = map.reader(target, backupFormulas, [...writtenBy(release), ...restore]);
  }

  async readSettings(): Promise<OwnerSettings> {
    const { control } = this;
    this.map.context.owner = {};
    const now = await this.readForBackup();
    const { leftovers, forced, release } = control;
    const steps = leftovers && now.of(leftovers.when) ? leftovers.reset : now.of(forced) ? release : [];
    const freed = new Map(writesFor(this.map, steps, now).flatMap(({ raws }) => raws));
    const settings = control.restore.flatMap((name) => {
      const raw = freed.get(name) ?? now.raw(name);
      return raw === null ? [] : [[name, raw] as const];
    });
    this.map.context.owner = Object.fromEntries(settings);
    return this.map.context.owner;
  }

  async findLeftovers(): Promise<string[]> {
    const { leftovers, restore } = this.control;
    const now = leftovers && (await this.readForBackup());
    if (!now?.of(leftovers?.when)) return [];
    return restore.flatMap((name) => (now.raw(name) === null ? [] : `${name} ${roundTo(now.value(name) ?? 0, 2)}`));
  }

  async release(): Promise<void> {
    await this.free(await this.readForRelease());
  }

  async restore(settings: OwnerSettings): Promise<void> {
    const { control } = this;
    this.map.context.owner = settings;
    const names = control.restore.filter((name) => Object.hasOwn(settings, name));
    const found = await this.readForRelease();
    if (found.of(control.forced) === 0 && names.every((name) => found.raw(name) === settings[name])) return;
    // Release first: restoring the settings may disarm the watchdog, which must stay armed until the release reads
    // back.
    const now = await this.free(found);
    const writes = names.map((name) => writeOf(this.map, [[name, settings[name]]], now));
    for (const write of writes.filter(({ changes }) => changes)) {
      if (write.flash) this.budget?.spendOnRestoring(write.flash);
      await this.sender.send(write);
    }
    await this.confirm(writes);
  }

  private async free(now: Snapshot): Promise<Snapshot> {
    this.onRelease();
    const writes: Write[] = [];
    const failures: unknown[] = [];
    for (const step of this.control.release) {
      try {
        const write = writeFor(this.map, step, now, writes);
        if (!write?.changes) continue;
        writes.push(write);
        await this.sender.send(write);
        if (step.verify) await this.confirm([write]);
      } catch (error) {
        // One step that fails must not keep the next from freeing the battery, unless the next depends on it.
        if (step.verify) throw error;
        failures.push(error);
      }
    }
    if (failures.length > 0) throw failures[0];
    return this.confirm(writes, { mustBeFree: true });
  }

  private confirm(writes: readonly Write[], { mustBeFree = false } = {}): Promise<Snapshot> {
    return this.sender.confirm(this.readForRelease, writes, { forced: this.control.forced, mustBeFree });
  }
}
