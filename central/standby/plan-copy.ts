import type { TimeSteps } from '../../shared/time/steps.ts';
import type { Coordinator } from '../coordinator.ts';
import type { OpenAdrClient, SavedReports } from '../openadr/client.ts';
import type { OperatorPolicy } from '../operator/policy.ts';
import { packRoster, unpackRoster } from '../store/roster-parts.ts';
import type { Store } from '../store/store.ts';

export interface PlanParts {
  readonly timeSteps: TimeSteps;
  readonly store: Store;
  readonly policy: OperatorPolicy;
  readonly coordinator: Pick<Coordinator, 'pool'>;
  readonly openAdr: OpenAdrClient | undefined;
}

/** What a plan leaves for the next one. With it, a takeover forgets no silent home and no head meter's past. */
export interface LatestPlan {
  readonly roster: readonly { readonly json: string; readonly base64: string }[];
  readonly states: Readonly<Record<string, unknown>>;
  readonly reports: SavedReports | undefined;
}

export function latestPlanOf({ store, policy, coordinator, openAdr }: PlanParts): LatestPlan {
  const parts = packRoster([...coordinator.pool.roster.members.values()]);
  return {
    roster: parts.map(({ json, profiles }) => ({ json, base64: Buffer.from(profiles).toString('base64') })),
    states: Object.fromEntries(stateNamesOf(policy).map((name) => [name, store.state(name)])),
    reports: openAdr?.savedReports,
  };
}

export function adoptPlan(parts: PlanParts, plan: LatestPlan): void {
  const { store, policy, coordinator, openAdr, timeSteps } = parts;
  const { members } = coordinator.pool.roster;
  const copied = plan.roster.flatMap(({ json, base64 }) =>
    unpackRoster({ json, profiles: Buffer.from(base64, 'base64') }),
  );
  // The partner may have led without ever hearing of a silent home. One that it has let fade out is older than a day.
  const latestStep = copied.reduce((step, { offer }) => Math.max(step, offer.step), 0);
  for (const member of members.values()) {
    if (latestStep - member.offer.step >= timeSteps.perDay) members.delete(member.id);
    else member.silent = true;
  }
  for (const member of copied)
    if (policy.holds.entries.get(member.id)?.hold !== 'excluded') members.set(member.id, member);
  store.putRoster(members.values());
  for (const name of stateNamesOf(policy)) if (plan.states[name]) store.putState(name, plan.states[name]);
  if (plan.reports) openAdr?.takeOverReports(plan.reports);
}

function stateNamesOf({ feeders }: OperatorPolicy): string[] {
  return ['plan', 'forecastTrust', ...feeders.list.flatMap(({ meter }) => (meter ? `headMeter:${meter}` : []))];
}
