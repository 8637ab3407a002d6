import { gatewaySettingsOf, loadGatewayConfig } from '../../device/config.ts';
import { OwnerFile } from '../../device/control/owner-file.ts';
import { RecentWarnings } from '../../device/fleet/recent-warnings.ts';
import { HistoryFile } from '../../device/forecast/history-file.ts';
import { Gateway } from '../../device/gateway.ts';
import { Savings } from '../../device/household/savings.ts';
import { integrationSettingsOf } from '../../device/integrations/config.ts';
import { Integrations } from '../../device/integrations/integrations.ts';
import { openBus } from '../../device/inverter/connect.ts';
import { describeProof } from '../../device/inverter/driver/watchdog-proof.ts';
import { ModbusLink } from '../../device/inverter/modbus/link.ts';
import type { RegisterBus } from '../../device/inverter/modbus/register-bus.ts';
import { freshMs } from '../../device/settings.ts';
import { openControlSocket } from '../../device/state/control-socket.ts';
import { FileStorage } from '../../device/state/file-storage.ts';
import { type StatusAnswer, type StatusDocument, savingsSampleOf, statusDocumentOf } from '../../device/status.ts';
import { StepFollower } from '../../device/step-follower.ts';
import { History } from '../../shared/forecast/history.ts';
import { createLearnedForecaster } from '../../shared/forecast/learned.ts';
import { expiryMsOf } from '../../shared/mqtt/credentials.ts';
import { GatewayMqttLink } from '../../shared/mqtt/gateway-link.ts';
import { createLog } from '../../shared/process/log.ts';
import { ServiceNotifier } from '../../shared/process/systemd.ts';
import type { GatewayLink } from '../../shared/protocol/link.ts';
import { systemClock } from '../../shared/time/system-clock.ts';
import { TimeZone } from '../../shared/time/time-zone.ts';
import { readZonesThroughDate } from '../../shared/time/zone-rules.ts';
import { VERSION } from '../../shared/version.ts';
import { openInverter } from '../inverter/open-inverter.ts';
import { retryRelease } from '../inverter/retry-release.ts';
import { untilStopped } from '../support/shutdown.ts';

/** A tick waits only for the inverter. One that leaves its link idle for this long is stuck. */
const LONGEST_IDLE_MS = 1000;

export async function gateway(options: { config: string }): Promise<void> {
  readZonesThroughDate();
  const config = loadGatewayConfig(options.config);
  const settings = gatewaySettingsOf(config);
  const { id, fleet, stateDir } = config;
  const log = new RecentWarnings(createLog(config.logLevel, { gateway: id }), systemClock);
  const integrations = new Integrations(integrationSettingsOf(options.config, config), systemClock, log);
  const service = new ServiceNotifier(systemClock, log);
  const controlSocket = await openControlSocket(stateDir);
  const storage = new FileStorage(stateDir);
  const buses: RegisterBus[] = [];
  const inverter = await openInverter(config, settings, {
    open: (...args: Parameters<typeof openBus>): RegisterBus => buses[buses.push(openBus(...args)) - 1],
  });
  const link = new GatewayMqttLink({ broker: config.broker, fleet, id, log });
  const { forecast, timezone } = config;
  const zone = TimeZone.named(timezone);
  const learned = createLearnedForecaster(zone);
  const externalForecastParts = { learned, clock: systemClock, log, timezone, maxKw: settings.maxGridKw };
  const external =
    forecast &&
    new (await import('../../device/forecast/external.ts')).ExternalForecast(forecast, externalForecastParts);
  const savings = new Savings(freshMs(settings), zone, storage, log);
  const onTick = (): void => {
    service.alive();
    savings.add(savingsSampleOf(home.gateway, systemClock.uptimeMs()));
    integrations.tick();
  };
  const certificateEndMs = (): number | undefined => {
    const { own } = link.connection.certificates();
    return own && expiryMsOf(own);
  };
  const gatewayFor = (stepMinutes: number, link: GatewayLink): Gateway => {
    const own = stepMinutes === settings.timeSteps.minutes ? settings : gatewaySettingsOf(config, stepMinutes);
    return new Gateway(own, {
      ...{ clock: systemClock, link, inverter, storage, log, onTick, certificateEndMs },
      forecaster: external?.forecaster ?? learned,
      history: new History(own.timeSteps),
      historyFile: new HistoryFile(storage, own.timeSteps, log),
    });
  };
  const home = new StepFollower(config.stepMinutes, { link, storage, clock: systemClock, log, gatewayFor });
  const status = (): StatusDocument => ({
    ...statusDocumentOf(id, home.gateway.settings.timeSteps, home.gateway.status),
    savings: savings.document(config.household.tariff !== undefined),
  });
  await integrations.open({
    status,
    overrides: () => home.gateway.status.overrides,
    setOverrides: (change) => home.gateway.setOverrides(change),
  });
  external?.start(integrations.homeBroker);
  const stopped = untilStopped(log);
  log.info({ version: VERSION, fleet, stateDir }, 'starting');
  void home.start();
  const { takeover } = new OwnerFile(storage, log);
  const isWorking = (): boolean => buses.some((bus) => bus instanceof ModbusLink && bus.idleMs < LONGEST_IDLE_MS);
  controlSocket.serve(async (question): Promise<StatusAnswer> => {
    if (question === 'release') await home.gateway.free();
    if (question === 'resume') await home.gateway.setOverrides({ paused: false });
    const settingsProblem = takeover.load()?.problem ?? null;
    const why = home.gateway.status.nameplate?.whyUnproven;
    const watchdogProof = why === undefined ? null : { isProved: why === null, detail: describeProof(why) };
    const setAside = home.gateway.status.setAsideFor ?? null;
    return { ...status(), brokerProblem: link.connection.problem ?? null, setAside, settingsProblem, watchdogProof };
  }, isWorking);
  // Neither inverter nor broker has to answer for this: systemd would only restart a gateway that is waiting for them.
  service.ready();

  const exitCode = await stopped;
  const notified = service.stopping();
  const released = await retryRelease(async () => {
    if (!(await home.stop())) throw new Error('the release is not confirmed');
  }).then(
    () => true,
    () => false,
  );
  if (!released)
    log.error({}, "the owner's settings are not restored; run `evenkeel release` once the inverter answers");
  savings.save();
  external?.stop();
  inverter.close();
  await Promise.all([link.connection.close(), integrations.close(), notified]);
  controlSocket.release();
  process.exit(released ? exitCode : 1);
}
