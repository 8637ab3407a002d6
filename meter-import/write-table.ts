import { openSync, realpathSync, statSync, writeFileSync } from 'node:fs';
import { causeOf, UserError } from '../shared/errors.ts';
import { closing, writeAtomically } from '../shared/files/atomic-write.ts';
import { textCell } from '../shared/files/csv/cells.ts';
import { type MeterFile, stepTime } from './meter-file.ts';

const UNITS_PER_KW = 1e5;
const MAX_REMEMBERED = 100_000;
const CHUNK_LENGTH = 1 << 20;
/** A home that is named by its column may end in that column's unit, which would now be false. */
const OTHER_UNIT = /(?:(?<=[[( _])(?:k?Wh|MWh?)|(?<=[[(_])W)(?=[\])]?$)/i;

/** Writes the table that scenarios read. A file that is already there is replaced only by a whole new one. */
export function writeNetTable(meter: MeterFile, out: string): void {
  const write = (file: number): void => writeRows(meter, file);
  try {
    const existing = statSync(out, { throwIfNoEntry: false });
    // A pipe or a device cannot be replaced.
    if (existing && !existing.isFile()) closing(openSync(out, 'w'), write);
    else {
      const target = existing ? realpathSync(out) : out;
      writeAtomically(target, write, { mode: existing?.mode, draft: `${target}.${process.pid}.new` });
    }
  } catch (error) {
    throw new UserError(`${out}: cannot write it: ${causeOf(error)}`);
  }
}

function writeRows(meter: MeterFile, file: number): void {
  let text = `time,${meter.homes.map(({ id }) => textCell(id.replace(OTHER_UNIT, 'kW'))).join(',')}\n`;
  // Without a byte-order mark a spreadsheet on Windows garbles names that are not ASCII.
  if (/\P{ASCII}/u.test(text)) text = `\ufeff${text}`;
  // Meters count in watt-hours, so values recur, and looking one up is faster than printing it.
  const written = new Map<number, string>();
  for (const step of meter.steps) {
    const cells = meter.homes.map(({ firstStep, netKw }) => {
      const kw = netKw[step - firstStep];
      if (!Number.isFinite(kw)) return '';
      const units = Math.round(kw * UNITS_PER_KW);
      const known = written.get(units);
      if (known) return known;
      const cell = String(units / UNITS_PER_KW);
      if (written.size < MAX_REMEMBERED) written.set(units, cell);
      return cell;
    });
    text += `${stepTime(meter, step)},${cells.join(',')}\n`;
    if (text.length < CHUNK_LENGTH) continue;
    writeFileSync(file, text);
    text = '';
  }
  writeFileSync(file, text);
}
