import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { serve } from '../../central/api/server.ts';
import { createLog, type Log } from '../../shared/process/log.ts';
import { formatOffset } from '../../shared/time/instant.ts';
import { measuredTable } from '../../sim/report/limit-sections.ts';
import { measuredLimitsOf } from '../../sim/report/limit-series.ts';
import { SocketWiring } from '../../sim/runtime/socket-wiring.ts';
import { loadScenarioFile } from '../../sim/scenario/scenario-file.ts';
import { type Comparison, LiveFleet, type Result } from '../../sim/studies/live-fleet.ts';
import { limitLines } from '../studies/limit-tables.ts';
import { simulate } from '../studies/simulate.ts';
import { tuneHeapForSimulation } from '../support/heap.ts';
import { fixed, type OutputOptions, print, progress, table } from '../support/output.ts';
import { untilStopped } from '../support/shutdown.ts';

const SCENARIO = fileURLToPath(new URL('../../../examples/feeders.yaml', import.meta.url));
const FIRST_DAYS = 2;
const FRAME_MS = 100;
/** Gateways poll several times a minute, so at full speed only the first steps use sockets. */
const MODBUS_SOCKET_STEPS = 2;

export interface DemoOptions extends OutputOptions {
  readonly summary?: boolean;
  readonly port?: number;
  readonly stepSeconds: number;
}

export function demo(options: DemoOptions): Promise<void> {
  process.stderr.write(
    'Ten generated homes on two feeders, each with its own MQTT connection and Modbus socket, on a fast clock.\n',
  );
  if (!options.summary && !options.json) return live(options);
  return simulate(SCENARIO, {
    json: options.json,
    wire: true,
    modbusSocketSteps: MODBUS_SOCKET_STEPS,
    alwaysShowProgress: true,
  });
}

async function live(options: DemoOptions): Promise<void> {
  const log = createLog('error');
  const stateDir = mkdtempSync(join(tmpdir(), 'evenkeel-demo-'));
  process.on('exit', () => rmSync(stateDir, { recursive: true, force: true }));
  // The batteries are simulated, so the process can exit without releasing them.
  void untilStopped(log).then((exitCode) => process.exit(exitCode));
  await run(options, stateDir, log);
}

async function run({ port, stepSeconds }: DemoOptions, stateDir: string, log: Log): Promise<never> {
  tuneHeapForSimulation();
  const source = loadScenarioFile(SCENARIO);
  const wiring = await SocketWiring.create(undefined, log);
  const fleet = await LiveFleet.start(source, {
    wiring,
    log,
    config: {
      fleet: 'demo-street',
      stateDir,
      http: { port },
      timezone: formatOffset(source.start.offsetMinutes),
      // Tighter than flat demand would be, so that the two goals pull apart every day.
      dailyTube: [{ from: '17:00', until: '20:00', upperKw: 0.2 }],
    },
  });
  const { clock, scenario, service } = fleet;
  const site = await serve(service);
  const address = `  ${site.url}#token=${site.token}`;
  print('', "The operator's page, with a token that lets you make changes:", '', address, '');

  const steps = Math.round(FIRST_DAYS * scenario.timeSteps.perDay);
  const bar = progress(steps, 'steps', true);
  const comparison = await fleet.compare(steps, (done) => {
    wiring.skipsModbusSockets = done >= MODBUS_SOCKET_STEPS && done < steps;
    bar.update(done);
  });
  bar.end();
  print(
    ...linesOf(comparison),
    ...limitLines(measuredLimitsOf(scenario, comparison), measuredTable),
    '',
    `The fleet runs on, at half an hour in ${stepSeconds} s. Narrow its tube or release it at`,
    '',
    address,
    '',
    'Ctrl-C ends it.',
  );
  for (;;) {
    const frameMs = (scenario.timeSteps.lengthMs * FRAME_MS) / (stepSeconds * 1000);
    await Promise.all([clock.runUntil(clock.nowMs() + Math.ceil(frameMs)), setTimeout(FRAME_MS)]);
  }
}

function linesOf({ withoutBatteries, selfConsumption, coordinated }: Comparison): string[] {
  const rowOf = (name: string, { peakKw, minutePeakKw, g, h, cost }: Result): string[] => [
    name,
    ...[peakKw, minutePeakKw, g, h].map((value) => fixed(value, 2)),
    cost === withoutBatteries.cost ? '-' : `${fixed(100 * (1 - cost / withoutBatteries.cost), 0)} %`,
  ];
  return [
    `The first ${FIRST_DAYS} days, per home. Less is better; g and h are in kW².`,
    '',
    table([
      ['', 'peak kW', 'by minute', 'unevenness g', 'tube violation h', 'cost saved'],
      rowOf('no batteries', withoutBatteries),
      rowOf('self-consumption', selfConsumption),
      rowOf('Evenkeel', coordinated),
    ]),
  ];
}
