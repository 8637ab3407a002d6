import { causeOf, UserError } from '../../shared/errors.ts';
import { readSeries, type SeriesRow } from '../../shared/files/csv/series.ts';
import { Table } from '../../shared/files/csv/table.ts';
import { WatchedFile } from '../../shared/files/watched-file.ts';
import { quantile } from '../../shared/numbers.ts';
import type { Log } from '../../shared/process/log.ts';
import { MS_PER_HOUR } from '../../shared/time/steps.ts';
import type { TimeZone } from '../../shared/time/time-zone.ts';
import { MAX_PRICE } from './config.ts';

const MAX_MEGABYTES = 20;

/** A dynamic tariff: a table of time, import price and, if it has one, export price. */
export class PriceFile {
  private rows: SeriesRow[] = [];
  private intervalMs = MS_PER_HOUR;
  private readonly watched: WatchedFile;

  constructor(
    private readonly path: string,
    private readonly zone: TimeZone,
  ) {
    this.watched = new WatchedFile(path);
  }

  /** Reads the file if it has changed, and says whether it had. A bad file is a `UserError`, and changes nothing. */
  load(): boolean {
    if (!this.watched.hasChanged()) return false;
    const table = Table.fromFile(this.path, MAX_MEGABYTES);
    const columns = [
      table.findColumn(/^(?!.*(export|feed|sell)).*(import|buy|price)/i),
      table.findColumn(/export|feed|sell/i),
    ];
    if (columns[0] < 0) throw new UserError(`${this.path}: no column is named importPrice or price`);
    if (table.findColumn(/mwh/i) >= 0)
      throw new UserError(`${this.path}: a column is per MWh, but prices must be per kWh`);
    const { rows } = readSeries(table, columns, { timezone: this.zone.name });
    const outOfRange = rows.find(({ values }) => values.some((price) => Math.abs(price) > MAX_PRICE));
    if (outOfRange) throw table.error(outOfRange.line, `a price is beyond ±${MAX_PRICE} per kWh`);
    this.rows = rows;
    this.intervalMs =
      rows.length > 1
        ? quantile(
            rows.slice(1).map((row, n) => row.timeMs - rows[n].timeMs),
            0.5,
          )
        : MS_PER_HOUR;
    return true;
  }

  /** Like `load`, but logs the error and keeps the last prices, because a running gateway must carry on. */
  reload(log: Log): boolean {
    try {
      return this.load();
    } catch (error) {
      log.error({ cause: causeOf(error) }, 'cannot read the prices; keeping the last ones');
      return false;
    }
  }

  /** Import and export price, each NaN where the file has none. A row holds for the file's usual interval. */
  pricesAt(timeMs: number): readonly number[] {
    const { rows } = this;
    let [low, high] = [0, rows.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (rows[middle].timeMs <= timeMs) low = middle + 1;
      else high = middle;
    }
    return low > 0 && timeMs - rows[low - 1].timeMs < this.intervalMs ? rows[low - 1].values : [Number.NaN, Number.NaN];
  }
}
