import { startBroker } from '../central/broker.ts';
import { coordinatorSettingsOf, loadCoordinatorConfig } from '../central/config.ts';
import { Coordinator } from '../central/coordinator.ts';
import { CoordinatorMqttLink } from '../central/mqtt-link.ts';
import { createLog } from '../shared/log.ts';
import { systemClock } from '../shared/system-clock.ts';
import { VERSION } from '../shared/version.ts';
import { untilStopped } from './lifetime.ts';

const MQTT_PORT = 1883;

export async function coordinator(options: { config: string }): Promise<void> {
  const config = loadCoordinatorConfig(options.config);
  const { fleet, stepMinutes, horizon, kappa } = config;
  const log = createLog(config.logLevel);
  const stopped = untilStopped(log);
  const { url, port = MQTT_PORT } = config.broker;
  const broker = url === undefined ? await startBroker(port) : { url, close: async (): Promise<void> => {} };
  log.info({ version: VERSION, fleet, stepMinutes, horizon, kappa, embeddedBroker: url === undefined }, 'starting');

  const link = new CoordinatorMqttLink({ url: broker.url, fleet, log });
  const service = new Coordinator(coordinatorSettingsOf(config), { clock: systemClock, link, log });
  await Promise.race([link.connection.firstAttempt, stopped]);
  service.start();

  const exitCode = await stopped;
  service.stop();
  await link.connection.close();
  await broker.close();
  process.exit(exitCode);
}
