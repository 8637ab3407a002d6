import type { Receipt } from '../operator/documents.ts';
import type { CoordinatorService } from '../service.ts';
import { HttpError } from './access.ts';

export function refuseOnStandby({ standby }: CoordinatorService): void {
  if (standby?.refusal) throw new HttpError(409, standby.refusal);
}

/** The answer to a change, with a warning for each reason that it may not last or take effect. */
export function receiptOf(
  { store, coordinator, standby, parts }: CoordinatorService,
  given: readonly string[] = [],
): Receipt {
  const warnings = [...given];
  if (store.problem) warnings.push(`the change is in force, but may not survive a restart: ${store.problem}`);
  if (coordinator.isStandingBy && (standby?.election.leads ?? true))
    warnings.push('this coordinator is on standby; the gateways follow another');
  if (parts.brokerProblem?.()) warnings.push('the change reaches no gateway until the broker is back');
  return { saved: store.problem === undefined, warnings };
}
