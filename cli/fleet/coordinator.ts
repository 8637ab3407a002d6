import { serve } from '../../central/api/server.ts';
import { type CertificateEnd, certificateEndsOf } from '../../central/broker/certificate-ends.ts';
import { openBroker } from '../../central/broker/embedded.ts';
import { CoordinatorMqttLink } from '../../central/broker/link.ts';
import { loadCoordinatorConfig } from '../../central/config.ts';
import { CoordinatorService } from '../../central/service.ts';
import { createLog } from '../../shared/process/log.ts';
import { ServiceNotifier } from '../../shared/process/systemd.ts';
import { systemClock } from '../../shared/time/system-clock.ts';
import { VERSION } from '../../shared/version.ts';
import { untilStopped } from '../support/shutdown.ts';

const LONGEST_STOP_MS = 10_000;

export async function coordinator(options: { config: string }): Promise<void> {
  const config = loadCoordinatorConfig(options.config);
  const { fleet, stepMinutes, horizon, stateDir } = config;
  const log = createLog(config.logLevel);
  const stopped = untilStopped(log);
  // An internal error while starting must end the process too, though the broker's sockets are open.
  void stopped.then((exitCode) => setTimeout(() => process.exit(exitCode), LONGEST_STOP_MS));
  const broker = await openBroker(config.broker, log);
  const link = new CoordinatorMqttLink({ broker: broker.access, fleet, log, standby: config.standby });
  const service = new CoordinatorService(config, {
    clock: systemClock,
    link,
    standbyLink: link.standbyLink,
    log,
    brokerProblem: (): string | undefined => link.connection.problem,
    certificateEnds: (): CertificateEnd[] =>
      certificateEndsOf(link.connection.certificates(), broker.certificateEnds()),
  });
  const { preference } = service.policy;
  log.info(
    { version: VERSION, fleet, stepMinutes, horizon, preference, embeddedBroker: broker.embedded, stateDir },
    'starting',
  );
  const site = await serve(service);
  log.info({ url: site.url }, 'serving the page');
  await Promise.race([link.connection.firstAttempt, stopped]);
  service.start();
  const notifier = new ServiceNotifier(systemClock, log);
  notifier.ready();

  const exitCode = await stopped;
  await Promise.all([notifier.stopping(), site.close()]);
  service.stop();
  await link.connection.close();
  await broker.close();
  process.exit(exitCode);
}
