import { roundTo } from '../../shared/numbers.ts';
import type { GatewayState } from '../control/decide.ts';
import type { StatusDocument } from '../status.ts';

/** Whether each state counts as healthy. */
const STATES: Record<GatewayState, boolean> = {
  starting: false,
  waiting: true,
  following: true,
  coasting: true,
  measuring: true,
  'dry-run': true,
  paused: true,
  released: true,
  outage: false,
  fault: false,
  conflict: false,
  stopped: false,
};

/** The control loop counts as stalled after this: the slowest tick with a run of Modbus time-outs. */
const STALLED_SECONDS = 120;

export interface HealthData {
  readonly fleet: string;
  readonly status: StatusDocument;
  readonly ticks: number;
  readonly sinceTickSeconds: number;
  /** Whether the home's broker is connected; `undefined` if none is configured. */
  readonly hasHomeBroker: boolean | undefined;
}

export interface Health {
  /** Only `failing` is something that a restart might mend. */
  readonly status: 'ok' | 'degraded' | 'failing';
  readonly state: GatewayState;
  readonly problem: string | null;
}

export function healthOf({ status: { state, reason }, sinceTickSeconds }: HealthData): Health {
  const stall = `the control loop has not turned for ${Math.round(sinceTickSeconds)} s`;
  if (sinceTickSeconds > STALLED_SECONDS) return { status: 'failing', state, problem: stall };
  return STATES[state] ? { status: 'ok', state, problem: null } : { status: 'degraded', state, problem: reason };
}

/** Prometheus's text format. What is not known is left out, so that it cannot be taken for zero. */
export function metricsOf(healthData: HealthData): string {
  const { status, fleet } = healthData;
  const lines: string[] = [];
  const family = (name: string, help: string, samples: readonly (readonly [string, number])[]): void => {
    lines.push(`# HELP ${name} ${help}`, `# TYPE ${name} ${name.endsWith('_total') ? 'counter' : 'gauge'}`);
    for (const [labels, value] of samples) lines.push(`${name}${labels} ${roundTo(value, 6)}`);
  };
  const single = (name: string, help: string, value: number | boolean | null | undefined, scale = 1): void => {
    if (Number.isFinite(Number(value ?? Number.NaN))) family(name, help, [['', Number(value) * scale]]);
  };
  const own = 'evenkeel_gateway';
  // Names hold only letters, digits and hyphens, so there is nothing to escape.
  const infoLabels = `{fleet="${fleet}",id="${status.id}",version="${status.version}"}`;
  const states = Object.keys(STATES).map((state) => [`{state="${state}"}`, Number(state === status.state)] as const);
  const { user, system } = process.cpuUsage();
  family(`${own}_info`, 'Which gateway this is.', [[infoLabels, 1]]);
  family(`${own}_state`, '1 for the present state.', states);
  single(`${own}_healthy`, '1 if the health check says ok.', healthOf(healthData).status === 'ok');
  single(`${own}_paused`, '1 if the household has paused fleet control.', status.paused);
  single(`${own}_charge_ratio`, 'The state of charge, from 0 to 1.', status.socPercent, 0.01);
  single(`${own}_reserve_ratio`, 'The reserve in force, from 0 to 1.', status.reservePercent, 0.01);
  single(`${own}_battery_kw`, 'Power at the cells, positive for charging.', status.batteryKw);
  single(`${own}_setpoint_kw`, 'Commanded power at the cells.', status.setpointKw);
  single(`${own}_grid_kw`, 'Power at the meter, positive for import.', status.gridKw);
  single(`${own}_plan_steps`, 'Steps left in the latest plan.', status.plan.length);
  single(`${own}_ticks_total`, 'Ticks of the control loop.', healthData.ticks);
  single(`${own}_tick_age_seconds`, 'Time since the last tick of the control loop.', healthData.sinceTickSeconds);
  single(`${own}_home_broker_connected`, "1 while the home's broker is connected.", healthData.hasHomeBroker);
  single('process_resident_memory_bytes', 'Resident memory.', process.memoryUsage.rss());
  single('process_cpu_seconds_total', 'User and system CPU time.', user + system, 1e-6);
  single('process_start_time_seconds', 'When the process started, in Unix time.', performance.timeOrigin, 1e-3);
  return `${lines.join('\n')}\n`;
}
