import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { statusOf } from '../../../central/api/views.ts';
import { MIGRATIONS, openDatabase } from '../../../central/store/database.ts';
import { emptyRow } from '../../../central/store/step-row.ts';
import { Store } from '../../../central/store/store.ts';
import { scratch } from '../../support/files.ts';
import { ACTOR, at, liveFleet, restart, START } from '../api/support.ts';

const [HOUR, DAY, YEAR] = [3.6e6, 8.64e7, 365 * 8.64e7];
const T0 = Date.parse(START);

/** A store that gets a row and an audit entry in each hour, each marked with the true hour, and keeps five days. */
function recorder(folder = scratch(), skewMs = 0) {
  const state = { hour: 0, skewMs, startedAt: 0 };
  const clock = {
    nowMs: () => T0 + state.hour * HOUR + state.skewMs,
    uptimeMs: () => (state.hour - state.startedAt) * HOUR,
  };
  let store = new Store(folder, clock);
  onTestFinished(() => store.close());
  return {
    run(hours) {
      for (const end = state.hour + hours; state.hour < end; state.hour++) {
        store.putStep({ ...emptyRow(clock.nowMs(), 60), measuredKw: state.hour });
        store.putAudit({ timeMs: clock.nowMs(), actor: 'a', address: null, action: 'b', detail: `${state.hour}` });
        store.forgetOlderThan(5 * DAY);
        if (state.hour % 24 === 0 || state.hour === end - 1) store.save();
      }
    },
    setClock(skewMs, isRestarted) {
      if (isRestarted) store.close();
      Object.assign(state, { skewMs }, isRestarted && { startedAt: state.hour });
      if (isRestarted) store = new Store(folder, clock);
    },
    /** The hours whose rows show at their true time. */
    trueHours: () =>
      store.steps(0, 8e15).flatMap(({ timeMs, measuredKw }) => (timeMs === T0 + measuredKw * HOUR ? measuredKw : [])),
    auditHours: () =>
      store
        .audit(1e9, 1000)
        .map(({ detail }) => Number(detail))
        .reverse(),
    rows: () => store.steps(0, 8e15).length,
  };
}

const hoursFrom = (first, end) => Array.from({ length: end - first }, (_, n) => first + n);
it.each([
  [730, 1, 'neither'],
  [730, 48, 'jump'],
  [1, 1, 'correction'],
  [1, 48, 'neither'],
  [-1, 1, 'jump'],
  [-1, 48, 'correction'],
  [-18_250, 48, 'neither'],
])('a clock %i days off for %i hours, restarted at the %s, deletes and hides nothing', (days, hours, when) => {
  const history = recorder();
  history.run(36);
  history.setClock(days * DAY, when === 'jump');
  history.run(hours);
  history.setClock(0, when === 'correction');
  history.run(30);
  expect(history.trueHours()).toEqual([...hoursFrom(0, 36), ...hoursFrom(36 + hours, 66 + hours)]);
  expect(history.auditHours()).toEqual(hoursFrom(0, 66 + hours));

  // Retention still works, on the rows of the wrong clock too.
  history.run(120);
  const kept = hoursFrom(65 + hours, 186 + hours);
  expect([history.trueHours(), history.auditHours(), history.rows()]).toEqual([kept, kept, kept.length]);
});

it('a file of the first format loses nothing when it is first opened with a wrong clock', () => {
  const folder = scratch();
  const old = openDatabase(join(folder, 'coordinator.db'), MIGRATIONS.slice(0, 1));
  old.exec(`INSERT INTO steps (time_ms, minutes, measured_kw) VALUES (${T0 - 2 * HOUR}, 60, -2)`);
  old.close();
  const history = recorder(folder, 2 * YEAR);
  history.run(2);
  expect(history.trueHours()).toEqual([-2]);
  history.run(120);
  expect(history.trueHours()).toEqual([]);
});

it('plans with the clock two years ahead cost no history, edit or upload, and do not pass for the present', async () => {
  const live = await liveFleet();
  let skewMs = 0;
  const { clock, call } = live;
  await call('POST', 'tube/edits', { upperKw: 0.5, until: at(900) });
  await call('PUT', 'tube/upload', `from,until,lowerKw\n${at(0)},${at(900)},0.1`);
  await live.steps(3);
  const skewed = {
    nowMs: () => clock.nowMs() + skewMs,
    uptimeMs: () => clock.uptimeMs(),
    after: clock.after.bind(clock),
  };
  const service = await restart({ ...live, clock: skewed });
  const history = service.store.steps(0, 8e15);
  expect(history).toHaveLength(3);

  skewMs = 2 * YEAR;
  await live.steps(3);
  expect(service.timeline.measured.timeMs).toBeGreaterThan(T0 + YEAR);
  service.policy.tube.removeEdit(
    service.policy.tube.addEdit({ fromMs: 0, untilMs: null, upperKw: 9, per: 'home' }, ACTOR),
    ACTOR,
  );
  skewMs = 0;
  expect(statusOf(service).measured).toBeNull();
  expect(service.store.steps(0, T0 + YEAR)).toEqual(history);
  expect(service.store.audit(99, 99)).toHaveLength(4);
  expect(service.tubeAhead()[0]).toMatchObject({ lowerKw: 0.1, upperKw: 0.5 });
});

it('the alarm about a rival ends in its time, though the clock has been set back since', async () => {
  const { clock, wiring, service, steps } = await liveFleet();
  await steps();
  let skewMs = YEAR;
  const skewed = {
    nowMs: () => clock.nowMs() + skewMs,
    uptimeMs: () => clock.uptimeMs(),
    after: clock.after.bind(clock),
  };
  const next = await restart({ service, wiring, clock: skewed });
  const open = { v: 1, type: 'open', run: 1, plan: 0, step: service.step + 1, timeMs: T0, released: false };
  wiring.coordinators.at(-1).overhear(open);
  const hasAlarm = () => next.alarms().some(({ name }) => name === 'rival');
  skewMs = 0;
  expect(hasAlarm()).toBe(true);
  await steps(2);
  expect(hasAlarm()).toBe(false);
});
