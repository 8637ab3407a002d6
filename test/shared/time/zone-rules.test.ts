import { afterEach, describe, expect, it, vi } from 'vitest';
import { machineZoneName, readZonesThroughDate, zoneRuleOf } from '../../../shared/time/zone-rules.ts';

afterEach(() => {
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
});

describe.skipIf(process.platform !== 'linux')('zones that are read through Date', () => {
  const byIntl = new Map(Intl.supportedValuesOf('timeZone').map((name) => [name, zoneRuleOf(name)]));
  readZonesThroughDate();

  it('agree with Intl in every zone, on both sides of a change of the clocks, and leave TZ as it was', () => {
    vi.stubEnv('TZ', 'Asia/Tokyo');
    const formatters = vi.spyOn(Intl, 'DateTimeFormat');
    const timesMs = ['1971-01-15', '2027-01-15', '2027-03-28T00:59:59Z', '2027-03-28T01:00Z', '2045-07-15'].map(
      Date.parse,
    );
    for (const [name, rule] of byIntl) expect(timesMs.map(zoneRuleOf(name)), name).toEqual(timesMs.map(rule));
    expect(formatters).not.toHaveBeenCalled();
    expect([process.env.TZ, new Date().getTimezoneOffset()]).toEqual(['Asia/Tokyo', -540]);
  });

  it('leave to Intl the names that Date might take for UTC', () => {
    expect(['europe/berlin', 'US/Pacific', 'Europe/Kyiv'].map((name) => zoneRuleOf(name)(Date.UTC(2027, 0)))).toEqual([
      60, -480, 120,
    ]);
    expect(zoneRuleOf('Europe/Nowhere')).toBeUndefined();
  });

  it.each([undefined, 'Europe/Vienna', ':Europe/Vienna', 'Etc/UTC', 'US/Pacific'])(
    "find the machine's zone as Intl does, with TZ=%s",
    (name) => {
      vi.stubEnv('TZ', name);
      expect(machineZoneName()).toBe(Intl.DateTimeFormat().resolvedOptions().timeZone ?? 'UTC');
    },
  );

  it.each(['', 'Factory', 'Nowhere'])("take the machine's zone for UTC if TZ=%s names none", (name) => {
    vi.stubEnv('TZ', name);
    expect(machineZoneName()).toBe('UTC');
  });
});
