import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { readEvent } from '../../../central/openadr/event.ts';
import { Schedule } from '../../../central/openadr/limits.ts';
import { canReport, dueReports } from '../../../central/openadr/reports.ts';

const at = (minutes) => Date.parse('2026-01-31T00:00:00Z') + minutes * 60_000;
const iso = (minutes) => new Date(at(minutes)).toISOString();
const interval = (values, intervalPeriod, id = 0) => ({
  id,
  intervalPeriod,
  payloads: [{ type: 'IMPORT_CAPACITY_LIMIT', values: [values].flat() }],
});
const eventOf = (intervals, more = {}, draw = 0) =>
  readEvent(
    { id: 'a', programID: 'p', intervalPeriod: { start: iso(0), duration: 'PT30M' }, intervals, ...more },
    { seenAtMs: at(30), draw },
  );
const limitOf = (events, from, to) =>
  new Schedule(events).tightest('import', { fromMs: at(from), toMs: at(to) }, false)?.kw ?? null;
const halfHours = (event, from = 0) => [0, 1, 2, 3].map((n) => limitOf([event], from + 30 * n, from + 30 * n + 30));

describe('timing', () => {
  const two = [interval(1), interval(2)];
  it.each([
    ['intervals follow on', two, {}, [1, 2, null, null]],
    ['an own duration', [interval(1, { duration: 'PT1H' }), interval(2)], {}, [1, 1, 2, null]],
    ['an own start leaves a gap', [interval(1), interval(2, { start: iso(60) }), interval(3)], {}, [1, null, 2, 3]],
    ['markers', [1, 2].map((kw) => interval(kw, { start: '0001-01-01T00:00:00' })), {}, [1, 2, null, null]],
    ['now', [interval(1, { start: '0001-01-01', duration: 'P9999Y' })], { intervalPeriod: null }, [null, 1, 1, 1]],
    ['several values', [interval([3, 2, 1], { duration: 'PT1H30M' })], {}, [3, 2, 1, null]],
    ['a short event', two, { duration: 'PT30M' }, [1, null, null, null]],
    ['a long event', two, { duration: 'PT90M' }, [1, 2, 1, null]],
    ['a default that the server filled in', two, { duration: 'PT0S' }, [1, 2, null, null]],
    ['a bad value', [interval(-1), interval('2'), interval(3)], {}, [null, null, 3, null]],
  ])('%s', (_, intervals, more, expected) => expect(halfHours(eventOf(intervals, more))).toEqual(expected));

  it('looks on both sides of midnight', () => {
    const event = eventOf([interval(3), interval(1), interval(2)], {
      intervalPeriod: { start: iso(-30), duration: 'PT30M' },
    });
    expect([limitOf([event], -45, 0), limitOf([event], -15, 30), limitOf([event], 30, 75)]).toEqual([3, 1, 2]);
  });

  it('repeats for years', () => {
    expect(halfHours(eventOf(two, { duration: 'P9999Y' }), 5_000_000 * 60 + 30)).toEqual([2, 1, 2, 1]);
  });

  it('moves every interval by one draw', () => {
    const intervalPeriod = { start: iso(0), duration: 'PT30M', randomizeStart: 'PT1H' };
    const event = eventOf([interval(1), interval(2, { start: iso(60) })], { intervalPeriod }, 0.5);
    expect(halfHours(event)).toEqual([null, 1, null, 2]);
  });

  it.each([
    ['P1M', 28 * 1440],
    ['P0Y0M0DT0.25H0M0S', 15],
    ['P0,5DT0.5M', 720.5],
    ['P2W', 14 * 1440],
    ['P1DT1H1M30.0S', 1501.5],
    ['P99999999999Y', Infinity],
  ])('reads %s', (duration, minutes) => expect(eventOf([interval(1, { duration })]).timing.toMs).toBe(at(minutes)));

  it('says what it cannot follow', () => {
    expect(eventOf(two, { intervalPeriod: { start: iso(0) } }).flaw).toMatch(/has no duration/);
    expect(() => eventOf([interval(1, { duration: '-PT1H' })])).toThrow(/duration "-PT1H"/);
    expect(() => eventOf(two, { intervalPeriod: { duration: 'PT1H' } })).toThrow(/no start/);
  });
});

it('a step gets the tightest of what wins minute by minute', () => {
  const offer = fc.record({
    from: fc.nat(40),
    length: fc.integer({ min: 1, max: 40 }),
    kw: fc.nat(9),
    priority: fc.option(fc.nat(2)),
  });
  const agrees = (offers) => {
    const winners = Array.from({ length: 30 }, (_, n) =>
      offers
        .filter(({ from, length }) => from <= n + 10 && n + 10 < from + length)
        .sort((a, b) => (a.priority ?? 9) - (b.priority ?? 9) || a.kw - b.kw)
        .slice(0, 1),
    ).flat();
    const events = offers.map(({ from, length, kw, priority }) =>
      eventOf([interval(kw, { start: iso(from), duration: `PT${length}M` })], { priority }),
    );
    expect(limitOf(events, 10, 40) ?? Infinity).toBe(Math.min(...winners.map(({ kw }) => kw)));
  };
  fc.assert(fc.property(fc.array(offer, { maxLength: 8 }), agrees), { seed: 1, numRuns: 500 });
});

describe('reports', () => {
  const five = [0, 1, 2, 3, 4].map((id) => interval(1, undefined, id));
  const steps = (count, from = 0) =>
    Array.from({ length: count }, (_, n) => ({
      fromMs: at(30 * (from + n)),
      toMs: at(30 * (from + n + 1)),
      kw: n - 1,
    }));
  const reportsOf = (event, request, measured, sentUntilMs = 0, settings = {}) =>
    [
      ...dueReports(event, { payloadType: 'DEMAND', ...request }, sentUntilMs, measured, {
        clientName: 'a',
        ...settings,
      }),
    ].map(({ document }) => document.resources[0].intervals);
  const idsOf = (...args) => reportsOf(...args).map((intervals) => intervals.map(({ id }) => id).join(''));

  it.each([
    [{}, 4, []],
    [{}, 5, ['01234']],
    [{ numIntervals: 2 }, 5, ['34']],
    [{ frequency: 2, repeat: -1 }, 4, ['01', '23']],
    [{ frequency: 2, repeat: -1 }, 9, ['01', '23', '4']],
    [{ startInterval: 1, numIntervals: 2, frequency: 2, repeat: 2 }, 9, ['01', '23']],
    [{ numIntervals: 3, frequency: 1, repeat: 3 }, 9, ['012', '123', '234']],
    [{ startInterval: 1, numIntervals: 3 }, 3, []],
    [{ startInterval: 1, numIntervals: 3 }, 5, ['123']],
    [{ startInterval: 3, numIntervals: 2 }, 5, ['23']],
    [{ startInterval: 2 }, 5, ['234']],
    [{ frequency: 0 }, 2, ['01']],
  ])('%j after %i steps', (request, count, ids) => expect(idsOf(eventOf(five), request, steps(count))).toEqual(ids));

  it('goes on from what was sent, however long the event has looped', () => {
    const event = eventOf(five, { duration: 'P9999Y' });
    expect(idsOf(event, { repeat: -1 }, steps(16, 1e6), at(30 * (1e6 + 5)))).toEqual(['01234', '01234']);
  });

  it('reports on implied intervals, and step by step on an endless one', () => {
    expect(idsOf(eventOf(undefined), { repeat: -1 }, steps(3))).toEqual(['0', '0', '0']);
    expect(idsOf(eventOf([interval(1, { duration: 'P9999Y' }, 7)]), {}, steps(3), at(30))).toEqual(['77']);
  });

  it('gives energy for USAGE, and export with its sign if asked to', () => {
    const [intervals] = reportsOf(eventOf(five), { payloadType: 'USAGE' }, steps(5), 0, { signedReports: true });
    expect(intervals.map(({ payloads }) => payloads[0].values[0])).toEqual([-0.5, 0, 0.5, 1, 1.5]);
  });

  it('does not pass a mean off as something else', () => {
    const others = [{ readingType: 'PEAK' }, { historical: false }, { units: 'KVA' }, { payloadType: 'READING' }];
    expect(others.filter((other) => canReport({ payloadType: 'DEMAND', ...other }))).toEqual([]);
  });
});
