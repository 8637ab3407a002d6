import { Aggregator } from '../../central/aggregator.ts';
import { aggregatorSettingsOf, loadAggregatorConfig } from '../../central/aggregator-config.ts';
import { openBroker } from '../../central/broker/embedded.ts';
import { CoordinatorMqttLink } from '../../central/broker/link.ts';
import { GatewayMqttLink } from '../../shared/mqtt/gateway-link.ts';
import { createLog } from '../../shared/process/log.ts';
import { ServiceNotifier } from '../../shared/process/systemd.ts';
import { systemClock } from '../../shared/time/system-clock.ts';
import { VERSION } from '../../shared/version.ts';
import { untilStopped } from '../support/shutdown.ts';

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
