import { readMeterFile } from '../../meter-import/meter-file.ts';
import { fileOf } from './files.ts';
import { TIME_STEPS } from './home.ts';

/** Imports text. `kw` is the first home's net power, and `from` the time at which it starts. */
export function imported(text, options = {}) {
  return summaryOf(readMeterFile(fileOf(text, 'meter.csv'), TIME_STEPS, options));
}

export function summaryOf(meter) {
  const round = (value) => Math.round(value * 1e4) / 1e4 + 0;
  const total = (key) => round(meter.homes.reduce((sum, home) => sum + home[key], 0));
  return {
    ...meter,
    kw: [...meter.homes[0].netKw].map(round),
    from: new Date(TIME_STEPS.startMs(meter.homes[0].firstStep)).toISOString().replace(':00.000', ''),
    importKwh: total('importKwh'),
    exportKwh: total('exportKwh'),
    ignored: meter.unused.map(({ name }) => name),
    said: meter.warnings.join('\n'),
  };
}

export const START_MS = Date.UTC(2025, 5, 14);
export const timeAt = (minutes) => new Date(START_MS + minutes * 60_000).toISOString();

/** A header, then each row after its time. */
export const tableOf = (header, rows, minutes = 30) =>
  [`time,${header}`, ...rows.map((row, n) => `${timeAt(n * minutes)},${row}`)].join('\n');
