import { describe, expect, it } from 'vitest';
import { coordinatorConfigOf } from '../../../central/config.ts';
import { fileOf } from '../../support/files.ts';
import { eventually } from '../../support/processes.ts';
import { receiver } from '../../support/webhook.ts';
import { ACTOR, liveFleet, restart } from '../api/support.ts';

/** A fleet whose `certificate` alarm the test raises and clears. */
async function alarmedFleet(config = {}) {
  const fleet = await liveFleet(config);
  const setProblem = (problem, service = fleet.service) => {
    service.certificateProblem = problem;
    return service.alarms().find(({ name }) => name === 'certificate');
  };
  /** Lets virtual time pass until real requests have had this effect. */
  const passUntil = (check) =>
    eventually(async () => {
      await fleet.pass(10);
      check();
    });
  return { ...fleet, setProblem, passUntil };
}

describe('an alarm', () => {
  it('is one entry of the history while its cause flaps, and a new one after it has cleared', async () => {
    const { call, pass, setProblem } = await alarmedFleet();
    const { id, since } = setProblem('First.');
    for (const problem of [undefined, 'Second.', undefined]) {
      await pass(200);
      setProblem(problem);
    }
    await pass(400);
    setProblem('Third.');
    const until = new Date(Date.parse(since) + 600_000).toISOString();
    expect((await call('GET', 'alarms')).body.alarms).toMatchObject([
      { id: id + 1, message: 'Third.', until: null },
      { id, message: 'First.', since, until, acknowledged: null },
    ]);
    expect((await call('GET', `alarms?beforeId=${id + 1}&limit=1`)).body.alarms).toMatchObject([{ id }]);
    expect((await call('PUT', `alarms/${id}/acknowledgement`)).status).toBe(404);
  });

  it('is acknowledged once, by name, and stays so over a crash', async () => {
    const fleet = await alarmedFleet();
    const { call, setProblem, pass } = fleet;
    const { id, since } = setProblem('Broken.');
    expect((await call('PUT', `alarms/${id}/acknowledgement`, undefined, '')).status).toBe(401);
    for (const _ of [1, 2]) expect((await call('PUT', `alarms/${id}/acknowledgement`)).status).toBe(200);
    expect((await call('GET', 'audit')).body.entries).toMatchObject([{ action: 'acknowledge', detail: 'certificate' }]);
    const next = await restart(fleet);
    await pass(1800);
    expect(setProblem('Broken.', next)).toMatchObject({ id, since, acknowledged: { actor: 'operator' } });
  });

  it('is forgotten with the history, unless it is still raised', async () => {
    const { service, setProblem, pass } = await alarmedFleet();
    service.store.damagedFile = 'kept';
    for (const problem of ['First.', undefined, 'Second.', undefined]) {
      setProblem(problem);
      await pass(400);
    }
    service.store.forgetOlderThan(0);
    service.store.save();
    expect(service.store.alarms(99, 9).map(({ name, message }) => (name === 'certificate' ? message : name))).toEqual([
      'Second.',
      'storage-damaged',
    ]);
  });
});

describe('the webhook', () => {
  it('gets each event in order, with its token, and with no markup in its text', async () => {
    const hook = await receiver();
    const { service, setProblem, pass } = await alarmedFleet({
      webhook: { urlFile: fileOf(`${hook.url}\n`, 'url'), tokenFile: fileOf('s3cret\n', 'token') },
    });
    service.alarmHistory.acknowledge(setProblem('<!channel> & co.').id, ACTOR);
    setProblem(undefined);
    await pass(400);
    await hook.takes('certificate raised', 'certificate acknowledged', 'certificate cleared');
    expect(hook.requests[0]).toMatchObject({
      ...{ path: '/secret-path', authorization: 'Bearer s3cret' },
      body: {
        text: 'Evenkeel default: certificate, warning: &lt;!channel&gt; &amp; co.',
        alarm: { message: '<!channel> & co.' },
      },
    });
  });

  it.each([503, 302])('retries after %d, says so without its path, and goes on after a crash', async (status) => {
    const hook = Object.assign(await receiver(), { status });
    const fleet = await alarmedFleet({ webhook: { url: hook.url } });
    fleet.setProblem('Broken.');
    await fleet.passUntil(() => expect(fleet.alarm('webhook')).toMatch(new RegExp(`:\\d+: it answered ${status}`)));
    expect(new Set(hook.requests.map(({ body, path }) => body.id + path)).size).toBe(1);
    fleet.service.store.save();
    fleet.service.webhook.stop();
    hook.status = 200;
    await restart(fleet);
    await hook.takes('certificate raised', 'webhook raised');
  });

  it('gives up an event that the receiver calls bad, so that it blocks no other', async () => {
    const hook = Object.assign(await receiver(), { status: ({ alarm }) => (alarm.name === 'certificate' ? 400 : 200) });
    const { service, setProblem, passUntil } = await alarmedFleet({ webhook: { url: hook.url } });
    setProblem('Broken.');
    service.store.damagedFile = 'kept';
    await passUntil(() => expect(hook.taken[0].alarm.name).toBe('storage-damaged'));
  });

  it('leaves out warnings if it is told to, and can be tested', async () => {
    const hook = await receiver();
    const { service, setProblem, call } = await alarmedFleet({ webhook: { url: hook.url, severity: 'critical' } });
    service.store.damagedFile = 'kept';
    setProblem('Broken.');
    await hook.takes('storage-damaged raised');
    expect((await call('POST', 'webhook/test')).body).toEqual({ delivered: true, problem: null });
    hook.status = 403;
    expect(await call('POST', 'webhook/test')).toMatchObject({ status: 502, body: { problem: /answered 403/ } });
  });

  it.each([
    [{}, 'needs either url or urlFile'],
    [{ url: 'hooks.example/secret' }, 'must be a URL'],
    [{ url: 'http://hooks.example/secret' }, 'must start with https'],
  ])('refuses the config %j', (webhook, message) => {
    expect(() => coordinatorConfigOf({ stateDir: 'unused', webhook })).toThrow(message);
  });
});
