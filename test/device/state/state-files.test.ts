import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { OwnerFile } from '../../../device/control/owner-file.ts';
import { HistoryFile } from '../../../device/forecast/history-file.ts';
import { FileStorage } from '../../../device/state/file-storage.ts';
import { OverridesFile } from '../../../device/state/overrides-file.ts';
import { withChecksum } from '../../../device/state/storage.ts';
import { History } from '../../../shared/forecast/history.ts';
import { TimeSteps } from '../../../shared/time/steps.ts';
import { MemoryStorage } from '../../../sim/virtual/memory-storage.ts';
import { scratch } from '../../support/files.ts';
import { recordingLog, TIME_STEPS } from '../../support/home.ts';

const STEP = 982_000;

function storageWith(name, text) {
  const storage = new MemoryStorage();
  storage.replace(name, text);
  return storage;
}

function load(storage, timeSteps = TIME_STEPS, steps = [STEP, STEP + 1, STEP + 2]) {
  const [history, log] = [new History(timeSteps), recordingLog()];
  const file = new HistoryFile(storage, timeSteps, log);
  file.loadInto(history);
  return { file, log, valuesKw: steps.map((step) => history.netKw(step)) };
}

const seed = (storage) => new HistoryFile(storage, TIME_STEPS, recordingLog()).seed(new Map([[STEP, 1]]));

// These texts are what version 1 of each format looks like. Every later release must read them.
const HISTORY =
  withChecksum({ version: 1 }) + withChecksum([29_460_000, 30, 1.5]) + withChecksum([29_460_030, 30, -0.5]);
const OWNER = '{"version":1,"device":"A B 1","settings":{"mode":2}} 3792f611\n\n';

describe('the history file', () => {
  it('is read as written, and at another length of step', () => {
    expect(HISTORY.split('\n')[1]).toBe('[29460000,30,1.5] 06abfe28');
    expect(load(storageWith('history', HISTORY)).valuesKw).toEqual([1.5, -0.5, Number.NaN]);
    expect(load(storageWith('history', HISTORY), new TimeSteps(60), [STEP / 2]).valuesKw).toEqual([0.5]);
    expect(load(storageWith('history', HISTORY), new TimeSteps(15), [2 * STEP + 1, 2 * STEP + 2]).valuesKw).toEqual([
      1.5, -0.5,
    ]);
  });

  it('cut off at any byte, keeps every whole line and takes new ones', () => {
    const lastLine = HISTORY.lastIndexOf('[');
    for (let length = lastLine; length < HISTORY.length; length++) {
      const storage = storageWith('history', HISTORY.slice(0, length));
      load(storage).file.add(STEP + 2, 7);
      expect(load(storage).valuesKw).toEqual([1.5, length === HISTORY.length - 1 ? -0.5 : Number.NaN, 7]);
    }
  });

  it('with a wrong digit, is set aside and reported, and the rest is kept', () => {
    const damaged = HISTORY.replace('1.5', '9.5');
    const storage = storageWith('history', damaged);
    const { valuesKw, log } = load(storage);
    expect(valuesKw).toEqual([Number.NaN, -0.5, Number.NaN]);
    expect([storage.read('history.damaged'), log.lines]).toEqual([
      damaged,
      [expect.objectContaining({ level: 'error' })],
    ]);
    expect(load(storage).log.lines).toEqual([]);
  });

  it('with a torn line on a full disk, is loaded, and is left as it is until a copy can be made', () => {
    const torn = `${HISTORY}[2946`;
    const storage = storageWith('history', torn);
    storage.setAside = () => {
      throw new Error('the disk is full');
    };
    const { file, valuesKw } = load(storage);
    file.add(STEP + 2, 7);
    expect([valuesKw, storage.read('history')]).toEqual([[1.5, -0.5, Number.NaN], torn]);
  });

  it('from a later version is refused, and left as it is', () => {
    const storage = storageWith('history', withChecksum({ version: 2 }));
    expect(() => load(storage)).toThrow('a later Evenkeel');
    expect(storage.read('history')).toBe(withChecksum({ version: 2 }));
  });
});

it.each([
  ['history', (storage) => seed(storage)],
  ['history-imported', (storage) => seed(storage)],
  ['owner-settings', (storage) => new OwnerFile(storage, recordingLog()).load()],
  ['wishes', (storage) => new OverridesFile(storage, recordingLog()).load()],
])('%s of a later version is never overwritten, even with its first line damaged', (name, use) => {
  const text = `damaged\n${withChecksum({ version: 2 })}`;
  const storage = storageWith(name, text);
  expect(() => use(storage)).toThrow(`${name} was written by a later Evenkeel`);
  expect(storage.read(name)).toBe(text);
});

describe('a record file', () => {
  const saved = { device: 'A B 1', settings: { mode: 2 } };

  it('survives a wrong byte anywhere', () => {
    const text = OWNER.repeat(2);
    for (let at = 0; at < text.length; at++) {
      const storage = storageWith('owner-settings', `${text.slice(0, at)}#${text.slice(at + 1)}`);
      expect(new OwnerFile(storage, recordingLog()).load(), `byte ${at}`).toEqual(saved);
    }
  });

  it('on a real disk is private, and a replacement that was cut short leaves the old one', () => {
    const folder = join(scratch(), 'state');
    const storage = new FileStorage(folder);
    new OwnerFile(storage, recordingLog()).save(saved);
    expect(readFileSync(join(folder, 'owner-settings'), 'utf8')).toBe(OWNER.repeat(2));
    expect(statSync(join(folder, 'owner-settings')).mode & 0o077).toBe(0);
    writeFileSync(join(folder, 'owner-settings.new'), '{"vers');
    const file = new OwnerFile(storage, recordingLog());
    expect(file.load()).toEqual(saved);
    file.save(saved);
    file.clear();
    expect(readdirSync(folder)).toEqual(['owner-settings.last']);
  });

  it('holds the wishes', () => {
    const storage = storageWith('wishes', withChecksum({ version: 1, paused: true, reservePercent: 30 }).repeat(2));
    expect(new OverridesFile(storage, recordingLog()).load()).toEqual({ paused: true, reservePercent: 30 });
  });
});
