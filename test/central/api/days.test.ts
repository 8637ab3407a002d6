import { expect, it } from 'vitest';
import { emptyRow } from '../../../central/store/step-row.ts';
import { liveFleet } from './support.ts';

function putSteps({ store }, from, count, minutes, feeders = []) {
  for (let n = 0; n < count; n++) {
    const row = {
      ...emptyRow(Date.parse(from) + n * minutes * 60_000, minutes),
      homes: 2,
      plannedKw: 1,
      measuredKw: 1,
    };
    store.putStep({ ...row, measuredHomes: 2, upperKw: 2 });
    if (feeders.length > 0) store.putLimitRows(feeders.map((name) => ({ ...row, name, upperKw: 0.5 })));
  }
}

it.each([
  ['Europe/Berlin', '2025-10-26', '2025-10-25T22:00', 25],
  ['Europe/Berlin', '2026-03-29', '2026-03-28T23:00', 23],
  // Here the clock skips midnight.
  ['America/Santiago', '2025-09-07', '2025-09-07T04:00', 23],
  ['Asia/Kathmandu', '2026-01-10', '2026-01-09T18:15', 24],
])('in %s, %s begins at %s and has %i hours', async (timezone, date, from, hours) => {
  const { service, call } = await liveFleet({ timezone });
  putSteps(service, new Date(Date.parse(date) - 864e5).toISOString(), 3 * 48, 30);
  const { body } = await call('GET', `days/${date}`);
  expect([body.from, body.tube.length]).toEqual([`${from}:00.000Z`, 2 * hours]);
  expect(body.summary).toMatchObject({ insideMinutes: 60 * hours, unplannedMinutes: 0 });
});

it('knows the stored days, passes over empty ones, and shows feeders that are gone and steps of other lengths', async () => {
  const { service, call } = await liveFleet();
  expect((await call('GET', 'days')).body).toEqual({
    today: '2026-04-13',
    first: null,
    last: null,
    previous: null,
    next: null,
  });
  const odd = 'a "b"\\, [c]';
  putSteps(service, '2026-01-10T10:00Z', 2, 60, ['north', '']);
  putSteps(service, '2026-01-10T11:15Z', 2, 15, [odd]);
  service.store.save();
  putSteps(service, '2026-03-01T23:30Z', 1, 30);
  expect((await call('GET', 'days?around=2026-02-01')).body).toMatchObject({
    ...{ first: '2026-01-10', previous: '2026-01-10', next: '2026-03-01', last: '2026-03-01' },
  });
  expect((await call('GET', 'days?timezone=Asia/Tokyo')).body).toMatchObject({
    today: '2026-04-14',
    previous: '2026-03-02',
  });
  const day = (await call('GET', 'days/2026-01-10')).body;
  expect([day.feeders, day.tube.map(({ minutes }) => minutes)]).toEqual([
    [odd, 'north'],
    [60, 15, 15, 15],
  ]);
  expect(day.firm.map(({ upperKw }) => upperKw)).toEqual([0.5, 0.5, null, null]);
  expect((await call('GET', `days/2026-01-10?feeder=${encodeURIComponent(odd)}`)).body).toMatchObject({
    tube: null,
    firm: [{ time: '2026-01-10T11:15:00.000Z' }, {}],
    summary: { aboveMinutes: 30, aboveKwh: 0.25, unplannedMinutes: 1410 },
  });
  expect((await call('GET', 'days/2026-02-01')).body).toMatchObject({ tube: [], summary: { unplannedMinutes: 1440 } });
  for (const date of ['2026-02-30', 'yesterday', '0001-01-01'])
    expect(await call('GET', `days/${date}`)).toMatchObject({
      status: 400,
      body: { error: expect.stringMatching(/^date: must be/) },
    });
});
