import fc from 'fast-check';
import { expect, it, onTestFinished } from 'vitest';
import { packRecords, STANDINGS, unpackRecords } from '../../../central/store/home-records.ts';
import { Store } from '../../../central/store/store.ts';
import { scratch } from '../../support/files.ts';

const [HOUR, DAY, T0] = [3.6e6, 8.64e7, Date.UTC(2026, 0, 1)];

it('records come back as they were packed', () => {
  const kw = fc.integer({ min: -1e8, max: 1e8 }).map((hundredths) => hundredths / 100);
  const record = fc.record({
    id: fc.nat(200_000).map(String),
    standing: fc.constantFrom(...STANDINGS),
    shardHomes: fc.nat(1e7),
    plannedKw: fc.option(kw),
    movedKw: kw,
    measuredKw: fc.option(kw),
  });
  const check = (records) => {
    expect(unpackRecords(packRecords(records, Number), String)).toEqual(records.toSorted((a, b) => a.id - b.id));
  };
  fc.assert(fc.property(fc.uniqueArray(record, { selector: ({ id }) => id }), check), { seed: 1 });
});

/** A store that keeps two days, and gets a step in each hour, with the true hour as each gateway's power. */
function recorder() {
  const [folder, state] = [scratch(), { hour: 0, skewMs: 0 }];
  const clock = { nowMs: () => T0 + state.hour * HOUR + state.skewMs, uptimeMs: () => state.hour * HOUR };
  let store = new Store(folder, clock);
  onTestFinished(() => store.close());
  return {
    state,
    store: () => store,
    run(hours, ...ids) {
      for (const end = state.hour + hours; state.hour < end; state.hour++) {
        const fields = { standing: 'available', shardHomes: 0, plannedKw: null, movedKw: 0, measuredKw: state.hour };
        const records = ids.map((id) => ({ id, ...fields }));
        store.homeSteps.put({ timeMs: clock.nowMs(), minutes: 60, isSettled: true, records });
        store.putState('plan', state.hour);
        store.forgetOlderThan(2 * DAY);
        if (state.hour % 6 === 0 || state.hour === end - 1) store.save();
      }
    },
    restart() {
      store.putState('plan', state.hour);
      store.close();
      store = new Store(folder, clock);
    },
    hoursOf: (id) => store.homeSteps.between(0, 8e15, id).flatMap(({ records }) => records.map((r) => r.measuredKw)),
  };
}

const hoursFrom = (first, end) => Array.from({ length: end - first }, (_, n) => first + n);

it('an id is kept as long as its steps and then deleted, and a newcomer inherits none of them', () => {
  const history = recorder();
  history.run(23, 'stays', 'leaves');
  history.run(40, 'stays');
  history.restart();
  expect(history.hoursOf('leaves')).toEqual(hoursFrom(14, 23));
  history.run(60, 'stays');
  history.restart();
  expect(history.store().homeSteps.has('leaves')).toBe(false);
  history.run(2, 'joins', 'stays');
  history.restart();
  expect([history.hoursOf('joins'), history.hoursOf('stays')]).toEqual([[123, 124], hoursFrom(76, 125)]);
});

it.each([730, -0.25])('a clock %d days off deletes no step, and counts none twice', (days) => {
  const history = recorder();
  history.run(12, 'a');
  history.state.skewMs = days * DAY;
  history.run(3, 'a');
  history.state.skewMs = 0;
  history.run(3, 'a');
  expect(history.hoursOf('a')).toEqual([...hoursFrom(0, 12), 15, 16, 17, ...(days > 0 ? [12, 13, 14] : [])]);
});

it('steps and new ids wait out a full disk', () => {
  const history = recorder();
  const ids = Array.from({ length: 500 }, (_, n) => `home-${n}`);
  history.store().database.exec('PRAGMA max_page_count = 1');
  history.run(8, ...ids);
  expect([history.store().problem, history.hoursOf('home-7')]).toEqual(['the disk is full', hoursFrom(0, 8)]);
  history.store().database.exec('PRAGMA max_page_count = 1000000');
  history.restart();
  expect(history.hoursOf('home-499')).toEqual(hoursFrom(0, 8));
});
