import { Aggregator } from '../central/aggregator.ts';
import { aggregatorSettingsOf, loadAggregatorConfig } from '../central/aggregator-config.ts';
import { openBroker } from '../central/broker.ts';
import { CoordinatorMqttLink } from '../central/mqtt-link.ts';
import { GatewayMqttLink } from '../device/mqtt-link.ts';
import { createLog } from '../shared/log.ts';
import { ServiceNotifier } from '../shared/service-notifier.ts';
import { systemClock } from '../shared/system-clock.ts';
import { VERSION } from '../shared/version.ts';
import { untilStopped } from './lifetime.ts';

export async function aggregator(options: { config: string }): Promise<void> {
  const config = loadAggregatorConfig(options.config);
  const { id, fleet, shard } = config;
  const log = createLog(config.logLevel, { aggregator: id });
  const broker = await openBroker(shard.broker, log);
  const stopped = untilStopped(log);
  log.info({ version: VERSION, fleet, shard: shard.fleet, embeddedBroker: broker.embedded }, 'starting');

  const above = new GatewayMqttLink({ broker: config.broker, fleet, id, log });
  const below = new CoordinatorMqttLink({ broker: broker.access, fleet: shard.fleet, log });
  const service = new Aggregator(aggregatorSettingsOf(config), { clock: systemClock, above, below, log });
  const notifier = new ServiceNotifier(systemClock, log);
  notifier.ready();

  const exitCode = await stopped;
  service.stop();
  await Promise.all([notifier.stopping(), above.connection.close(), below.connection.close()]);
  await broker.close();
  process.exit(exitCode);
}
