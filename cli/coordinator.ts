import { openBroker } from '../central/broker.ts';
import { coordinatorSettingsOf, loadCoordinatorConfig } from '../central/config.ts';
import { Coordinator } from '../central/coordinator.ts';
import { CoordinatorMqttLink } from '../central/mqtt-link.ts';
import { fixedPolicy } from '../central/settings.ts';
import { createLog } from '../shared/log.ts';
import { systemClock } from '../shared/system-clock.ts';
import { VERSION } from '../shared/version.ts';
import { untilStopped } from './lifetime.ts';

export async function coordinator(options: { config: string }): Promise<void> {
  const config = loadCoordinatorConfig(options.config);
  const { fleet, stepMinutes, horizon, preference } = config;
  const log = createLog(config.logLevel);
  const stopped = untilStopped(log);
  const broker = await openBroker(config.broker, log);
  log.info({ version: VERSION, fleet, stepMinutes, horizon, preference, embeddedBroker: broker.embedded }, 'starting');

  const link = new CoordinatorMqttLink({ broker: broker.access, fleet, log });
  const settings = coordinatorSettingsOf(config);
  const service = new Coordinator(settings, {
    clock: systemClock,
    link,
    log,
    policy: fixedPolicy(config, settings.grid),
  });
  await Promise.race([link.connection.firstAttempt, stopped]);
  service.start();

  const exitCode = await stopped;
  service.stop();
  await link.connection.close();
  await broker.close();
  process.exit(exitCode);
}
