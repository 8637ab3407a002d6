import { afterEach, expect, it, vi } from 'vitest';
import { gatewaySettingsOf, loadConfigForRelease } from '../../device/config.ts';
import { fileOf } from '../support/files.ts';

afterEach(() => vi.unstubAllEnvs());

it('a release does not depend on the time zone of its machine', () => {
  vi.stubEnv('TZ', 'Asia/Tokyo');
  const config = loadConfigForRelease(fileOf({ id: 'a', inverter: { link: 'simulated' }, timezone: 'Europe/Berlin' }));
  expect(config.timezone).toBe('UTC');
  expect(() => gatewaySettingsOf(config)).not.toThrow();
});
