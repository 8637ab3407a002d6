import { causeOf } from '../../../shared/errors.ts';
import { WatchedFile } from '../../../shared/files/watched-file.ts';
import type { Log } from '../../../shared/process/log.ts';
import { MS_PER_DAY } from '../../../shared/time/steps.ts';
import type { TimeZone } from '../../../shared/time/time-zone.ts';
import { meanOf, type PriceList, type PriceSettings, readPriceList } from './price-list.ts';

/** Where the file has no price, the same local time is used from up to this many days earlier. */
const STAND_IN_DAYS = 7;

/** A dynamic tariff, read again when its file changes. A `side` is 0 for import and 1 for export. */
export class PriceFile {
  /** Undefined until the file has been read. */
  list: PriceList | undefined;
  /** The mean prices over the file's last day of them. */
  lastMeans: readonly number[] = [];
  private readonly watched: WatchedFile;

  constructor(
    readonly path: string,
    private readonly settings: PriceSettings,
    private readonly zone: TimeZone,
  ) {
    this.watched = new WatchedFile(path);
  }

  /** Reads the file if it has changed, and says whether it had. A bad file is a `UserError`, and changes nothing. */
  load(): boolean {
    if (!this.watched.hasChanged()) return false;
    this.list = readPriceList(this.path, this.settings, this.zone);
    const { periods, sources } = this.list;
    this.lastMeans = sources.map((_, side) => {
      const endMs = periods.findLast(({ prices }) => !Number.isNaN(prices[side]))?.untilMs ?? 0;
      return meanOf(
        periods.filter(({ untilMs }) => untilMs > endMs - MS_PER_DAY),
        side,
      );
    });
    return true;
  }

  /** Like `load`, but logs the error and keeps the last prices, because a running gateway must carry on. */
  reload(log: Log): boolean {
    try {
      if (!this.load()) return false;
    } catch (error) {
      log.error({ cause: causeOf(error) }, 'cannot read the prices; keeping the last ones');
      return false;
    }
    for (const cause of this.list?.warnings ?? []) log.warn({ file: this.path, cause }, 'check the price file');
    return true;
  }

  /** NaN where the file has none. */
  priceAt(timeMs: number, side: number): number {
    const periods = this.list?.periods ?? [];
    let [low, high] = [0, periods.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (periods[middle].fromMs <= timeMs) low = middle + 1;
      else high = middle;
    }
    return low > 0 && timeMs < periods[low - 1].untilMs ? (periods[low - 1].prices[side] ?? Number.NaN) : Number.NaN;
  }

  /** The price at the same local time on the latest of the days before that has one, or NaN. */
  earlierPriceAt(timeMs: number, side: number): number {
    const localMs = this.zone.localMs(timeMs);
    for (let day = 1; day <= STAND_IN_DAYS; day++) {
      const price = this.priceAt(this.zone.instantOf(localMs - day * MS_PER_DAY), side);
      if (!Number.isNaN(price)) return price;
    }
    return Number.NaN;
  }
}
