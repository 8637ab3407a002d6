import { UserError } from '../../shared/errors.ts';
import { brokerUrl } from '../../shared/mqtt/config.ts';
import { brokerName } from '../../shared/mqtt/connection.ts';
import { leavesMachineWithoutTls } from '../../shared/network.ts';
import type { Log } from '../../shared/process/log.ts';
import type { CoordinatorLink } from '../../shared/protocol/link.ts';
import { LIVELY_PACE } from '../../sim/runtime/fleet.ts';
import { MAX_WIRED_HOMES, SocketWiring } from '../../sim/runtime/socket-wiring.ts';
import { type Scenario, timeOf } from '../../sim/scenario/scenario.ts';
import { runClosedLoop } from '../../sim/studies/closed-loop.ts';
import { admitting, realRunClock, startingSoon } from '../../sim/studies/real-time.ts';
import type { Run } from '../../sim/studies/run-summary.ts';

export interface WireOptions {
  readonly broker?: string;
  readonly allowPlaintext?: boolean;
  readonly realTime?: boolean;
  readonly admit?: string;
  /** After this many steps Modbus goes through memory. By default it never does. */
  readonly modbusSocketSteps?: number;
}

/** Also returns the scenario as it was run: on the real clock it starts now, and Ctrl-C cuts it short. */
export async function runOverWire(
  given: Scenario,
  options: WireOptions,
  log: Log,
  onProgress: (done: number) => void,
): Promise<[Scenario, Run]> {
  const { broker, admit } = options;
  if (broker !== undefined) checkBroker(broker, options);
  if (given.homes.length > MAX_WIRED_HOMES) throw new UserError(`--wire: takes at most ${MAX_WIRED_HOMES} homes`);
  const outside = admit === undefined ? undefined : await openOutside(admit, given, log);
  const wiring = await SocketWiring.create(broker, log);
  try {
    if (!options.realTime && !outside) {
      const onStep = (done: number): void => {
        wiring.skipsModbusSockets = done >= (options.modbusSocketSteps ?? Infinity);
        onProgress(done);
      };
      return [given, await runClosedLoop(given, { wiring, log, onProgress: onStep })];
    }

    if (outside) {
      const simulatedLink = wiring.coordinatorLink.bind(wiring);
      wiring.coordinatorLink = async (): Promise<CoordinatorLink> =>
        admitting(await simulatedLink(), outside.link, given);
    }
    const stop = new AbortController();
    for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => stop.abort());
    const scenario = startingSoon(given, Date.now());
    process.stderr.write(
      `On the real clock, from ${timeOf(scenario, 0)} to ${timeOf(scenario, scenario.steps)}. Ctrl-C ends it early.\n`,
    );
    const run = await runClosedLoop(scenario, {
      wiring,
      log,
      onProgress,
      clock: realRunClock(stop.signal),
      pace: LIVELY_PACE,
    });
    if (run.steps.length === 0)
      throw new UserError('stopped before the first step had ended, so there is nothing to report');
    return [{ ...scenario, steps: run.steps.length }, run];
  } finally {
    await outside?.close();
    await wiring.close();
  }
}

function checkBroker(broker: string, { allowPlaintext }: WireOptions): void {
  const problem = brokerUrl.safeParse(broker).error?.issues[0].message;
  if (problem) throw new UserError(`--broker: ${problem}`);
  if (allowPlaintext || !leavesMachineWithoutTls(new URL(broker))) return;
  throw new UserError('--broker: leaves this machine without TLS; add --allow-plaintext if the network is private');
}

/** The broker and fleet name of a coordinator's config, where real gateways can join. */
async function openOutside(
  file: string,
  { timeSteps }: Scenario,
  log: Log,
): Promise<{ link: CoordinatorLink; close(): Promise<void> }> {
  const { loadCoordinatorConfig } = await import('../../central/config.ts');
  const { openBroker } = await import('../../central/broker/embedded.ts');
  const { CoordinatorMqttLink } = await import('../../central/broker/link.ts');
  const { fleet, stepMinutes, broker: brokerSettings } = loadCoordinatorConfig(file);
  if (stepMinutes !== timeSteps.minutes)
    throw new UserError(`${file}: stepMinutes: is ${stepMinutes}, but the scenario's is ${timeSteps.minutes}`);
  const broker = await openBroker(brokerSettings, log);
  const link = new CoordinatorMqttLink({ broker: broker.access, fleet, log });
  const close = async (): Promise<void> => {
    await link.connection.close();
    // Give the embedded broker time to deliver the release message before it closes.
    await new Promise((resolve) => setTimeout(resolve, 500));
    await broker.close();
  };
  const failure = await link.connection.firstAttempt;
  if (failure) throw new UserError(`cannot use the broker at ${brokerName(broker.access.url)}: ${failure}`);
  process.stderr.write(`Gateways of the fleet "${fleet}" can join at ${brokerName(broker.access.url)}.\n`);
  return { link, close };
}
