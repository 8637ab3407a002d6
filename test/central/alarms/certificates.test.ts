import { expect, it } from 'vitest';
import { describeEndingCertificates } from '../../../central/alarms/certificates.ts';
import { certificateEndsOf } from '../../../central/broker/certificate-ends.ts';
import { MS_PER_DAY } from '../../../shared/time/steps.ts';
import { fileOf } from '../../support/files.ts';
import { launch } from '../../support/processes.ts';
import { callerOf } from '../api/support.ts';
import { authorityWith, connection, embeddedBroker, soon } from '../enroll/support.ts';

const endIn = (days, holder, name) => ({ holder, name, expiresMs: days * MS_PER_DAY });

it.each([
  [[endIn(15, 'page'), endIn(181, 'broker'), endIn(181, 'gateway', 'a')], '', ''],
  [[endIn(13, 'page')], "The page's certificate expires within 13 days.", ''],
  [[endIn(179, 'authority')], "The authority's certificate expires within 179 days.", ''],
  [[endIn(-1, 'broker')], "The broker's certificate has expired.", "The broker's certificate has expired."],
  [
    [5, 4, 3, 2, 1].map((days) => endIn(days, 'gateway', `home-${days}`)),
    expect.stringMatching(/^The certificate of home-1 expires within 1 day\. .*home-3.* 2 more gateways too\.$/),
    '',
  ],
])('words the alarms for %j', (ends, warning, urgent) => {
  expect([false, true].map((isUrgent) => describeEndingCertificates(ends, 0, isUrgent))).toEqual([warning, urgent]);
});

it("a client knows its own end, the authority's and the broker's; the embedded broker knows its gateways'", async () => {
  const authority = await authorityWith();
  await authority.enroll('street.gateway.a', { days: 30 });
  const broker = await embeddedBroker(authority);
  const { link, connects } = connection({ url: authority.url, credentials: authority.file('street.gateway.a') });
  await connects(1);
  const daysOf = (ends) =>
    ends.map(({ holder, name, expiresMs }) => [name ?? holder, Math.round((expiresMs - Date.now()) / MS_PER_DAY)]);
  expect(daysOf(certificateEndsOf(link.certificates(), []))).toEqual([
    ['authority', expect.any(Number)],
    ['broker', 3650],
    ['coordinator', 30],
  ]);
  await link.close();
  expect(daysOf(broker.certificateEnds())).toEqual([
    ['broker', 3650],
    ['a', 30],
  ]);
  await authority.revoke('street.gateway.a');
  await soon(() => expect(daysOf(broker.certificateEnds())).toEqual([['broker', 3650]]));
});

it("the command raises alarms when its own and its broker's certificates end tomorrow", async () => {
  const authority = await authorityWith();
  await authority.enroll('street.coordinator.main', { days: 1 });
  await authority.renew('broker.main', { days: 1 });
  const broker = {
    port: authority.port,
    bundle: authority.bundle,
    credentials: authority.file('street.coordinator.main'),
  };
  const child = launch(['coordinator', '--config', fileOf({ fleet: 'street', broker, http: { port: 0 } })]);
  const call = callerOf((await child.logged('serving')).url);
  await child.logged("The broker's certificate expires within 1 day");
  const { alarms } = (await call('GET', 'status')).body;
  expect(alarms.map(({ name }) => name)).toEqual(['certificate-urgent', 'certificate']);
  expect(alarms[0].message).toContain("The coordinator's certificate expires within 1 day.");
  const holders = (await call('GET', '/metrics')).body.match(/(?<=expiry_timestamp_seconds\{holder=")\w+/g);
  expect(holders.sort()).toEqual(['authority', 'broker', 'coordinator']);
});
