import { UserError } from '../../shared/errors.ts';
import type { Store } from './store.ts';

/** The stored states that carry a version of their own, all of them 1, and what to call them. */
const VERSIONED_STATES = {
  openadr: 'OpenADR events',
  feeders: 'feeders',
  holds: 'held homes',
  stamps: 'dates of settings',
  standby: "standby's progress",
  webhook: 'webhook events',
};

/**
 * Marks the store as this fleet's, or refuses that of another fleet or a later release. A new step length drops the plan
 * and the roster; the result says whether it is unchanged.
 */
export function claimStore(store: Store, { fleet, stepMinutes }: { fleet: string; stepMinutes: number }): boolean {
  const owner = store.state<{ fleet: string; stepMinutes: number }>('owner');
  const refuse = (cause: string): never => {
    store.close();
    throw new UserError(`${store.folder}: ${cause}`);
  };
  if (owner && owner.fleet !== fleet) refuse(`it holds the state of the fleet "${owner.fleet}"; set another stateDir`);
  for (const [name, words] of Object.entries(VERSIONED_STATES)) {
    if ([store.state<{ version: number }>(name) ?? []].flat().some(({ version }) => version > 1))
      refuse(`a later Evenkeel wrote its ${words}; upgrade, or restore a backup`);
  }
  if (owner?.stepMinutes === stepMinutes) return true;
  store.putState('owner', { fleet, stepMinutes });
  store.putState('plan', undefined);
  store.putRoster([]);
  return false;
}
