import assert from 'node:assert/strict';
import { connectAsync } from 'mqtt';
import { typesOf, valuesOf } from '../facts.mjs';

const bundleOf = (name) => `authority/bundles/street.gateway.${name}`;

/** Whether the broker lets in a client with these credentials. */
async function isAdmitted(port, pem) {
  const options = { key: pem, cert: pem, ca: pem, reconnectPeriod: 0 };
  const client = await connectAsync(`mqtts://127.0.0.1:${port}`, options, false).catch(() => undefined);
  await client?.endAsync(true);
  return client !== undefined;
}

/** The release's authority and bundles: first as they are, and then after this build has changed the authority. */
export async function authority(bench) {
  const facts = [valuesOf('enroll list', await bench.json('enroll list'))];
  const port = await bench.freePort();
  const judge = async (when, names) => {
    const config = 'authority/bundles/street.coordinator.main/coordinator.yaml';
    const coordinator = await bench.startCoordinator(config, { 'broker.port': port });
    for (const name of names) {
      const pem = bench.read(name === 'superseded' ? 'superseded.pem' : `${bundleOf(name)}/credentials.pem`);
      const admitted = await isAdmitted(port, pem);
      assert.equal(admitted, !['revoked', 'superseded'].includes(name), `${name}, ${when}`);
      facts.push(`${when}, ${name} is ${admitted ? 'admitted' : 'refused'}`);
    }
    return coordinator;
  };
  const names = ['valid', 'renewed', 'revoked', 'superseded'];
  await (await judge('as recorded', names)).stop();

  for (const line of [
    'gateway new gone --days 36500',
    'revoke gone',
    'coordinator spare',
    'broker spare --host 127.0.0.1',
    'renew street.coordinator.spare',
    'init --dir other --host 127.0.0.1',
  ]) {
    facts.push(typesOf(`enroll ${line.split(' ')[0]}`, await bench.json(`enroll ${line}`)));
  }
  const { api } = await judge('after changes', [...names, 'new']);

  // The installer fills in the blanks of a bundle's config, and the gateway reaches the broker with its credentials.
  const config = `${bundleOf('valid')}/gateway.yaml`;
  bench.edit(config, {
    'broker.url': `mqtts://127.0.0.1:${port}`,
    'inverter.host': '127.0.0.1',
    'inverter.port': (await bench.startInverter()).port,
    battery: { capacityKwh: 10, maxChargeKw: 5, maxDischargeKw: 5 },
  });
  bench.start(`gateway --config ${config}`);
  await bench.until(() => bench.json(`status --config ${config}`));
  await bench.until(async () => {
    // A gateway speaks up when its state changes.
    for (const command of ['resume', 'release']) await bench.run(`${command} --config ${config}`);
    return (await api('gateways?search=valid')).matches === 1;
  });
  return facts;
}
