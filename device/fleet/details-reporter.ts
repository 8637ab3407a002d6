import { clamp, roundTo } from '../../shared/numbers.ts';
import type { GatewayLink } from '../../shared/protocol/link.ts';
import { type Details, MAX_HOME_KW, MAX_LABEL_LENGTH, PROTOCOL_VERSION } from '../../shared/protocol/messages.ts';
import type { Clock } from '../../shared/time/clock.ts';
import { MS_PER_HOUR, MS_PER_MINUTE } from '../../shared/time/steps.ts';
import type { Sensor } from '../control/sensor.ts';
import type { HouseholdSettings } from '../household/config.ts';
import type { Identity } from '../inverter/inverter.ts';
import { RateLimit } from './rate-limit.ts';
import type { RecentWarnings } from './recent-warnings.ts';
import type { StatusReporter } from './status-reporter.ts';

// These bound a gateway's traffic; docs/reference/protocol.md states them.
const CHANGE_EVERY_MS = 2 * MS_PER_HOUR;
const ANSWER_EVERY_MS = 30 * MS_PER_MINUTE;
const ANSWERS_AT_ONCE = 20;

export interface DetailSources {
  readonly sensor: Pick<Sensor, 'nameplate' | 'observation' | 'battery'>;
  readonly reporter: Pick<StatusReporter, 'decision'>;
  readonly household: Pick<HouseholdSettings, 'liveReports' | 'showCharge'>;
  readonly certificateEndMs?: (() => number | undefined) | undefined;
}

type LastingFacts = Pick<Details, 'inverter' | 'certificateEndMs'>;

/** Sends what the operator's page shows of one gateway: when asked, and when it has changed. */
export class DetailsReporter {
  private sent = { key: '', atMs: -Infinity };
  private readonly rate = new RateLimit(ANSWER_EVERY_MS, (ANSWERS_AT_ONCE - 1) * ANSWER_EVERY_MS);

  constructor(
    private readonly link: GatewayLink,
    private readonly clock: Pick<Clock, 'nowMs' | 'uptimeMs'>,
    private readonly warnings: RecentWarnings,
    private readonly sources: DetailSources,
  ) {}

  answer(): void {
    const nowMs = this.clock.uptimeMs();
    if (!this.rate.allows(nowMs)) return;
    this.rate.count(nowMs);
    this.send(this.facts(), readingOf(this.sources));
  }

  /** Call at each poll, which shows that the coordinator is one that takes details. */
  sendIfChanged(): void {
    if (this.clock.uptimeMs() - this.sent.atMs < CHANGE_EVERY_MS) return;
    const facts = this.facts();
    // Before the first reading there is nothing to tell yet.
    if ((facts.inverter || this.warnings.kinds.length > 0) && this.keyOf(facts) !== this.sent.key) this.send(facts);
  }

  private facts(): LastingFacts {
    const { sensor, certificateEndMs } = this.sources;
    return { inverter: inverterOf(sensor.nameplate), certificateEndMs: certificateEndMs?.() ?? null };
  }

  private keyOf(facts: LastingFacts): string {
    return JSON.stringify([facts, this.warnings.kinds]);
  }

  private send(facts: LastingFacts, reading?: Details['reading']): void {
    this.sent = { key: this.keyOf(facts), atMs: this.clock.uptimeMs() };
    this.link.send({
      v: PROTOCOL_VERSION,
      type: 'details',
      timeMs: Math.max(0, Math.floor(this.clock.nowMs())),
      node: process.versions.node,
      ...facts,
      warnings: this.warnings.list,
      ...(reading && { reading }),
    });
  }
}

function inverterOf(identity: Identity | undefined): Details['inverter'] {
  if (!identity) return null;
  const [maker, model, firmware] = [identity.maker, identity.model, identity.firmware ?? ''].map((text) =>
    text.slice(0, MAX_LABEL_LENGTH),
  );
  return { maker, model, firmware };
}

function readingOf({ household, reporter, sensor }: DetailSources): Details['reading'] {
  const { observation } = sensor;
  const { capacityKwh } = sensor.battery;
  const { setpointKw } = reporter.decision;
  if (!observation || capacityKwh === 0) return undefined;
  const kw = (value: number): number => roundTo(clamp(value, -MAX_HOME_KW, MAX_HOME_KW), 2);
  return {
    ...(household.liveReports !== false && {
      setpointKw: setpointKw && kw(setpointKw),
      cellKw: kw(observation.cellKw),
    }),
    ...(household.showCharge && { socPercent: Math.round(clamp((100 * observation.storedKwh) / capacityKwh, 0, 100)) }),
  };
}
