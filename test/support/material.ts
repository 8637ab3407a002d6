import { existsSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';

export const ROOT = resolve(import.meta.dirname, '../..');

/** Real homes, reference optima and register dumps. They are not ours to publish, so they lie beside the project. */
export const MATERIAL = process.env.EVENKEEL_MATERIAL ?? resolve(ROOT, '../shared');

/** Says whether a test's prerequisite is there. Without it the test is skipped, except in CI, where that is a failure. */
export function available(isThere, what) {
  if (!isThere && process.env.EVENKEEL_REQUIRE_ALL) throw new Error(`${what} is missing`);
  return isThere;
}

/** A bare clone has no such folder, and CI passes without it. Where it exists, CI requires every test that reads it. */
export const hasMaterial = existsSync(MATERIAL) && available(existsSync(join(MATERIAL, 'reference')), MATERIAL);

export const scenarioPath = (name) => join(MATERIAL, 'scenarios', `${name}.yaml`);
export const referenceOf = (name) => JSON.parse(readFileSync(join(MATERIAL, 'reference', `${name}.json`), 'utf8'));

export const largestDifference = (left, right) => Math.max(...left.map((value, n) => Math.abs(value - right[n])));
