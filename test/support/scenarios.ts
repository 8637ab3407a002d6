import { NO_LOG } from '../../shared/process/log.ts';
import { MemoryWiring } from '../../sim/runtime/memory-wiring.ts';
import { firstHorizonOf, wholeRunOf } from '../../sim/scenario/scenario.ts';
import { parseScenario } from '../../sim/scenario/scenario-file.ts';
import { runClosedLoop } from '../../sim/studies/closed-loop.ts';
import { BATTERY } from './home.ts';

export const START = '2026-03-02T16:00Z';
export const at = (minutes) => new Date(Date.parse(START) + minutes * 60_000).toISOString();

// Minutes take ten times as long as steps, so a test that needs them asks for them.
const sourceOf = (keys) => parseScenario({ start: START, detail: false, batteries: [BATTERY], ...keys });

export const horizonOf = (keys) => firstHorizonOf(sourceOf(keys));
export const runOf = (keys) => wholeRunOf(sourceOf(keys));

export function simulate(keys, options = {}) {
  return runClosedLoop(runOf(keys), { wiring: new MemoryWiring(), log: NO_LOG, ...options });
}
