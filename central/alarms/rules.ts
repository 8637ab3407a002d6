import { plural } from '../../shared/numbers.ts';
import type { CertificateEnd } from '../broker/certificate-ends.ts';
import type { Alarm, Gateway } from '../operator/documents.ts';
import { plansEndOf, type ReleaseProgress } from '../operator/gateways.ts';
import { describeEndingCertificates } from './certificates.ts';
import type { RaisedAlarm } from './history.ts';
import {
  describeConflictingLimits,
  describeHeadMeters,
  describeLimitsAhead,
  describeLimitsPassed,
  type LimitInputs,
} from './limits.ts';

/** Alarm thresholds, per home: the tube is a soft bound and is always missed by a little, and a forecast by more. */
const TUBE_SLACK_KW = 0.1;
const TRACKING_SLACK_KW = 0.5;
const LOW_DISK_BYTES = 100e6;
/** The time that gateways have to confirm a release. */
const RELEASE_GRACE_MS = 30_000;

export interface MachineInputs {
  readonly brokerProblem: string | undefined;
  readonly storeProblem: string | undefined;
  readonly damagedFile: string | undefined;
  readonly freeBytes: number | undefined;
  readonly gridProblem: string | undefined;
  readonly weatherProblem: string | undefined;
  readonly webhookProblem: string | undefined;
  readonly certificateProblem: string | undefined;
  readonly certificateEnds: readonly CertificateEnd[];
  readonly hasRival: boolean;
  /** The gateways follow that rival. */
  readonly isOutranked: boolean;
  readonly standbyProblem: string | undefined;
  readonly lostChange: string | undefined;
  readonly configProblem: string | undefined;
}

export interface FleetInputs extends LimitInputs {
  readonly release: ReleaseProgress | null;
  readonly releasedForMs: number;
  readonly runningForMs: number;
  /** This step should have had a plan, and has none. */
  readonly isPlanMissing: boolean;
  readonly gateways: readonly Gateway[];
  readonly maxRounds: number;
  readonly conflictingSteps: number;
}

type Rule<Inputs> = readonly [
  severity: Alarm['severity'],
  messageOf: (inputs: Inputs, nowMs: number) => string | false | undefined,
];

/** Each coordinator of a pair raises these for itself. */
const OF_MACHINE: Record<string, Rule<MachineInputs>> = {
  broker: ['critical', ({ brokerProblem: cause }) => cause && `The broker cannot be reached: ${cause}.`],
  storage: [
    'critical',
    ({ storeProblem: cause }) =>
      cause && `Nothing can be saved: ${cause}. Control continues; history and changes are held in memory.`,
  ],
  'storage-damaged': [
    'critical',
    ({ damagedFile: file }) =>
      file && `The database was damaged, so edits, uploads and history are gone. The damaged file is kept as ${file}.`,
  ],
  rival: [
    'critical',
    ({ hasRival, isOutranked }) => {
      if (isOutranked)
        return 'A coordinator that started later runs this fleet. Of the changes made here, only a release or a resume reaches it.';
      return hasRival && 'Another coordinator is running for this fleet. The gateways follow this one.';
    },
  ],
  // TLS goes by the real clock, in a simulation too.
  'certificate-urgent': [
    'critical',
    ({ certificateEnds }) => describeEndingCertificates(certificateEnds, Date.now(), true),
  ],
  'disk-low': [
    'warning',
    ({ freeBytes = Infinity, storeProblem }) =>
      !storeProblem && freeBytes < LOW_DISK_BYTES && `The disk has only ${Math.floor(freeBytes / 1e6)} MB left.`,
  ],
  openadr: ['warning', ({ gridProblem }) => gridProblem],
  weather: ['warning', ({ weatherProblem }) => weatherProblem],
  webhook: ['warning', ({ webhookProblem }) => webhookProblem],
  certificate: [
    'warning',
    ({ certificateEnds, certificateProblem = '' }) =>
      `${describeEndingCertificates(certificateEnds, Date.now(), false)} ${certificateProblem}`.trim(),
  ],
  standby: ['warning', ({ standbyProblem }) => standbyProblem],
  'standby-loss': ['critical', ({ lostChange }) => lostChange],
  'standby-config': ['warning', ({ configProblem }) => configProblem],
};

/** A standby leaves these to the leader, so that nobody is woken twice. */
const OF_FLEET: Record<string, Rule<FleetInputs>> = {
  'release-unconfirmed': ['critical', unconfirmedReleaseOf],
  'no-plan': [
    'critical',
    ({ isPlanMissing }) =>
      isPlanMissing &&
      'This step has no plan. Gateways follow their last one for a while, then release their batteries.',
  ],
  'limit-passed': ['critical', describeLimitsPassed],
  'limit-ahead': ['warning', describeLimitsAhead],
  'limit-conflict': ['warning', describeConflictingLimits],
  'head-meter': ['warning', describeHeadMeters],
  unsplit: [
    'warning',
    ({ outcome }) => named('Homes are not counted on their feeders in the shard of', outcome?.unsplit ?? []),
  ],
  'tube-missed': [
    'warning',
    ({ measured, released }) => {
      const excessKw = excessOf(measured?.measuredKw ?? undefined, measured?.lowerKw, measured?.upperKw);
      if (!measured || released || excessKw <= TUBE_SLACK_KW) return false;
      const [covered, homes] = [measured.measuredHomes, measured.homes].map((count) => Math.round(count ?? 0));
      const coverage = covered < homes ? `${covered} of ${homes} homes` : plural(covered, 'home');
      return `Demand was ${excessKw.toFixed(2)} kW per home outside the tube, as measured in ${coverage}.`;
    },
  ],
  'tube-ahead': [
    'warning',
    ({ outcome, released }) => {
      if (!outcome || released) return false;
      const { lowerKw, upperKw } = outcome.objective;
      const worstKw = Math.max(...outcome.demandKw.map((kw, n) => excessOf(kw, lowerKw[n], upperKw[n])));
      const advice = outcome.kappa > 0.05 ? 'A lower kappa may help.' : 'The batteries cannot get closer to it.';
      return (
        worstKw > TUBE_SLACK_KW && `The plan leaves the tube by up to ${worstKw.toFixed(2)} kW per home. ${advice}`
      );
    },
  ],
  'tube-conflict': [
    'warning',
    ({ conflictingSteps: steps }) =>
      steps > 0 &&
      `In ${steps} of the steps ahead, the tube's sources conflict: a lower bound is above an upper bound.`,
  ],
  gap: [
    'warning',
    ({ outcome }) => outcome?.gapError && `The plan is not proven to be near the best one: ${outcome.gapError}.`,
  ],
  rounds: [
    'warning',
    ({ outcome, maxRounds }) =>
      outcome &&
      !outcome.gapError &&
      outcome.rounds >= maxRounds &&
      outcome.gap > 0.05 * outcome.cost + 0.01 &&
      `Planning stopped at rounds.max. The plan is feasible, but its cost may be ${outcome.gap.toFixed(2)} kW² above the optimum.`,
  ],
  'hold-unconfirmed': [
    'warning',
    (inputs, nowMs) =>
      namedWhere(
        'A release or exclusion is not confirmed, and a plan may still be followed, at',
        inputs,
        ({ hold }) => {
          if (!hold?.since || !hold.planEnd || hold.confirmed || inputs.runningForMs < RELEASE_GRACE_MS) return false;
          return nowMs - Date.parse(hold.since) >= RELEASE_GRACE_MS && nowMs < Date.parse(hold.planEnd);
        },
      ),
  ],
  gone: ['warning', (inputs) => namedWhere('No connection to', inputs, ({ state }) => state === 'gone')],
  silent: [
    'warning',
    ({ gateways }) =>
      named(
        'No offer from',
        gateways
          .filter(({ missedPlan, silentHomes }) => missedPlan || silentHomes > 0)
          .map(({ id, missedPlan, silentHomes }) => (missedPlan ? id : `${plural(silentHomes, 'home')} of ${id}`)),
      ),
  ],
  'set-aside': ['warning', (inputs) => namedWhere('Bad messages from', inputs, ({ state }) => state === 'set-aside')],
  fault: [
    'warning',
    (inputs) => namedWhere('A fault at', inputs, ({ state }) => state === 'fault' || state === 'conflict'),
  ],
  outage: ['warning', (inputs) => namedWhere('A power outage at', inputs, ({ state }) => state === 'outage')],
  unconfirmed: ['warning', ({ outcome }) => named('No confirmation of the plan from', outcome?.unconfirmed ?? [])],
  tracking: [
    'warning',
    (inputs) =>
      !inputs.released &&
      namedWhere(
        `Battery power is more than ${TRACKING_SLACK_KW} kW off the plan at`,
        inputs,
        ({ state, trackingErrorKw }) => state === 'following' && Math.abs(trackingErrorKw ?? 0) > TRACKING_SLACK_KW,
      ),
  ],
};

/** Alarm names must never change: operators route their alerts by them. */
export const ALARMS = { ...OF_MACHINE, ...OF_FLEET };

function unconfirmedReleaseOf({ release, releasedForMs, zone }: FleetInputs, nowMs: number): string | false {
  if (!release || release.unconfirmed.length === 0 || releasedForMs < RELEASE_GRACE_MS) return false;
  const who = named(
    'The release is not confirmed by',
    release.unconfirmed.map(({ id }) => id),
  );
  const risk = `${who} ${plural(Math.ceil(release.unconfirmedHomes), 'home')} may still be controlled`;
  const plansEnd = plansEndOf(release);
  if (plansEnd === null) return `${risk}, and it is not known until when.`;
  const endMs = Date.parse(plansEnd);
  const end = zone.format(endMs);
  return endMs > nowMs ? `${risk} until ${end}.` : `${risk}, though the last plan ran out at ${end}.`;
}

function excessOf(kw: number | undefined, lowerKw?: number | null, upperKw?: number | null): number {
  return kw === undefined ? 0 : Math.max(0, (lowerKw ?? -Infinity) - kw, kw - (upperKw ?? Infinity));
}

function namedWhere(lead: string, { gateways }: FleetInputs, isMeant: (gateway: Gateway) => boolean): string | false {
  const ids = gateways.filter(isMeant).map(({ id }) => id);
  return named(lead, ids);
}

function named(lead: string, ids: readonly string[]): string | false {
  const rest = ids.length > 3 ? ` and ${ids.length - 3} more` : '';
  return ids.length > 0 && `${lead} ${ids.slice(0, 3).join(', ')}${rest}.`;
}

/** The most urgent first: an unconfirmed release, then the other critical ones. */
export function raisedAlarmsOf(machine: MachineInputs, fleet: FleetInputs | undefined, nowMs: number): RaisedAlarm[] {
  const raisedBy = <Inputs>(rules: Record<string, Rule<Inputs>>, inputs: Inputs): RaisedAlarm[] =>
    Object.entries(rules).flatMap(([name, [severity, messageOf]]) => {
      const message = messageOf(inputs, nowMs);
      return message ? { name, severity, message } : [];
    });
  const rankOf = ({ name, severity }: RaisedAlarm): number =>
    name === 'release-unconfirmed' ? 0 : severity === 'critical' ? 1 : 2;
  const raised = [...raisedBy(OF_MACHINE, machine), ...(fleet ? raisedBy(OF_FLEET, fleet) : [])];
  return raised.sort((a, b) => rankOf(a) - rankOf(b));
}
