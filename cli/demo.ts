import { fileURLToPath } from 'node:url';
import type { OutputOptions } from './output.ts';
import { simulate } from './simulate.ts';

const SCENARIO = fileURLToPath(new URL('../../examples/street.yaml', import.meta.url));

export function demo(options: OutputOptions): Promise<void> {
  process.stderr.write('Ten generated homes, each with its own MQTT connection and Modbus socket, on a fast clock.\n');
  return simulate(SCENARIO, { ...options, wire: true, alwaysShowProgress: true });
}
