import { MAX_RELEASE_ENTRIES, type ReleaseEntries } from './messages.ts';

/**
 * Which releases were made, and which of them were ended. Each coordinator process that releases the fleet has an entry,
 * whose count is odd while its release holds; a resume makes every odd count even. Counts only rise, so logs can be merged
 * in any order with no clock, and a resume ends only the releases that it knew of.
 */
export class ReleaseLog {
  private readonly counts: Map<number, number>;

  constructor(entries: ReleaseEntries = []) {
    this.counts = new Map(entries);
  }

  get entries(): ReleaseEntries {
    return [...this.counts];
  }

  get isReleased(): boolean {
    return this.counts.size > 0 && this.entries.some(isInForce);
  }

  countOf(id: number): number {
    return this.counts.get(id) ?? 0;
  }

  /** The entries that would change this log. */
  newsIn(entries: ReleaseEntries): ReleaseEntries {
    return entries.filter(([id, count]) => count > this.countOf(id));
  }

  /** Whether this log knows something that those entries lack. */
  isAheadOf(entries: ReleaseEntries = []): boolean {
    return this.counts.size > 0 && new ReleaseLog(entries).newsIn(this.entries).length > 0;
  }

  /** Returns whether anything was new. A full log forgets its oldest ended release. */
  merge(entries: ReleaseEntries): boolean {
    const { counts } = this;
    if (this.newsIn(entries).length === 0) return false;
    for (const [id, count] of entries) {
      const highest = Math.max(count, this.countOf(id));
      counts.delete(id);
      counts.set(id, highest);
    }
    while (counts.size > MAX_RELEASE_ENTRIES) {
      const all = this.entries;
      counts.delete((all.find((entry) => !isInForce(entry)) ?? all[0])[0]);
    }
    return true;
  }
}

export function isInForce([, count]: ReleaseEntries[number]): boolean {
  return count % 2 === 1;
}
