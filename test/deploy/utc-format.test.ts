import fc from 'fast-check';
import { expect, it } from 'vitest';
import { DateTimeFormat } from '../../deploy/utc-format.mjs';

const TWO_DIGITS = { month: '2-digit', day: '2-digit', hour: '2-digit', minute: '2-digit', second: '2-digit' };
const OPTIONS = { ...TWO_DIGITS, year: 'numeric', weekday: 'short', hourCycle: 'h23' };

it.each(['UTC', 'Europe/Berlin'])(
  "the bundled node-cron's formatter gives the parts that Intl gives in %s",
  (timeZone) => {
    const [own, real] = [DateTimeFormat, Intl.DateTimeFormat].map(
      (Format) => new Format('en-US', { ...OPTIONS, timeZone }),
    );
    const check = (seconds) => {
      const date = new Date(1000 * seconds);
      const parts = real.formatToParts(date).filter(({ type }) => type !== 'literal');
      expect(own.formatToParts(date)).toEqual(expect.arrayContaining(parts));
    };
    fc.assert(fc.property(fc.integer({ min: 0, max: 4e9 }), check), { seed: 1 });
  },
);
