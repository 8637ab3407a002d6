import { closeSync, openSync, realpathSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { causeOf, UserError } from '../shared/errors.ts';

import { textCell } from '../shared/files/csv/cells.ts';
import { type MeterFile, stepTime } from './meter-file.ts';

const UNITS_PER_KW = 1e5;
const MAX_REMEMBERED = 100_000;
const CHUNK_LENGTH = 1 << 20;

/** Writes the table that scenarios read. A file that is already there is replaced only by a whole new one. */
export function writeNetTable(meter: MeterFile, out: string): void {
  let draft: string | undefined;
  try {
    const existing = statSync(out, { throwIfNoEntry: false });
    const target = existing?.isFile() ? realpathSync(out) : out;
    // A pipe or a device cannot be replaced.
    draft = existing && !existing.isFile() ? undefined : `${target}.${process.pid}.new`;
    const file = openSync(draft ?? target, 'w', existing?.mode);
    try {
      writeRows(meter, file);
    } finally {
      closeSync(file);
    }
    if (draft) renameSync(draft, target);
  } catch (error) {
    if (draft && (error as NodeJS.ErrnoException).syscall !== 'open') rmSync(draft, { force: true });
    throw new UserError(`${out}: cannot write it: ${causeOf(error)}`);
  }
}

function writeRows(meter: MeterFile, file: number): void {
  let text = `time,${meter.homes.map(({ id }) => textCell(id)).join(',')}\n`;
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
