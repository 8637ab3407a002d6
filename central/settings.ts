import type { StepGrid } from '../shared/steps.ts';
import type { Tube } from './tube.ts';

export interface RoundSettings {
  readonly max: number;
  /** How long one exchange waits for its answers. */
  readonly deadlineSeconds: number;
  /** How long before the boundary planning begins. */
  readonly leadSeconds: number;
}

export const DEFAULT_ROUNDS: RoundSettings = { max: 100, deadlineSeconds: 2, leadSeconds: 60 };

export interface CoordinatorSettings {
  readonly grid: StepGrid;
  readonly horizon: number;
  readonly kappa: number;
  readonly tube: Tube;
  readonly rounds: RoundSettings;
}
