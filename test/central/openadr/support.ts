import { onTestFinished } from 'vitest';
import { OpenAdrClient } from '../../../central/openadr/client.ts';
import { openAdrSettings } from '../../../central/openadr/config.ts';
import { VirtualClock } from '../../../sim/virtual/virtual-clock.ts';
import { SECRET } from './server.ts';

export const START = '2026-01-15T17:00:00Z';
export const at = (minutes) => Date.parse(START) + minutes * 60_000;
export const iso = (minutes) => new Date(at(minutes)).toISOString();
export const stamps = (minutes) => ({ createdDateTime: iso(minutes), modificationDateTime: iso(minutes) });
export const payload = (type, ...values) => ({ type, values });
export const importing = (...values) => payload('IMPORT_CAPACITY_LIMIT', ...values);

export const eventOf = (id, limitsKw, more = {}) => ({
  id,
  programID: 'p1',
  intervalPeriod: { start: START, duration: 'PT30M' },
  intervals: limitsKw.map((kw, n) => ({ id: n, payloads: [importing(kw)] })),
  ...more,
});

export function clientOf(vtn, version, more = {}, clock = new VirtualClock(at(0))) {
  const lines = [];
  const note = (fields, message) => lines.push(JSON.stringify([fields, message]));
  const login = { clientId: 'ven', clientSecret: SECRET };
  const settings = openAdrSettings.parse({ url: vtn.url, version, per: 'fleet', program: 'feeder', ...login, ...more });
  const client = new OpenAdrClient(settings, clock, { debug: note, info: note, warn: note, error: note });
  onTestFinished(() => client.stop());
  client.start();
  return {
    client,
    clock,
    lines,
    pass: (minutes = 1) => clock.runUntil(clock.nowMs() + minutes * 60_000),
    uppers: (steps) => Array.from({ length: steps }, (_, n) => client.limitsAt(at(30 * n), at(30 * n + 30))?.upperKw),
  };
}
