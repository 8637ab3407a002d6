import type { Log } from '../../shared/process/log.ts';
import type { Clock } from '../../shared/time/clock.ts';
import { isoOf } from '../../shared/time/instant.ts';
import { MS_PER_MINUTE } from '../../shared/time/steps.ts';
import type { Alarm, AlarmRecord } from '../operator/documents.ts';
import type { OperatorPolicy } from '../operator/policy.ts';
import type { Actor } from '../operator/tube-ledger.ts';
import type { Store } from '../store/store.ts';

/** An alarm that comes back within this time is the same one, so that a flapping cause wakes nobody twice. */
const CLEAR_AFTER_MS = 5 * MS_PER_MINUTE;

export type AlarmEvent = 'raised' | 'acknowledged' | 'cleared';
export type RaisedAlarm = Pick<Alarm, 'name' | 'severity' | 'message'>;

export interface AlarmHistoryParts {
  readonly store: Store;
  readonly policy: Pick<OperatorPolicy, 'audit'>;
  readonly clock: Pick<Clock, 'nowMs' | 'uptimeMs'>;
  readonly log: Log;
  onEvent(event: AlarmEvent, record: AlarmRecord): void;
}

interface OpenAlarm {
  record: AlarmRecord;
  /** When the cause was first found gone. */
  gone?: { readonly time: string; readonly uptimeMs: number } | undefined;
}

/** Follows each alarm from when it is raised until it has cleared, over restarts too. */
export class AlarmHistory {
  private readonly open = new Map<string, OpenAlarm>();
  private readonly knownFromMs: number;
  private lastId: number;

  /** Most causes show only with a plan, so after a start no earlier alarm clears for `unknownMs`. */
  constructor(
    unknownMs: number,
    private readonly parts: AlarmHistoryParts,
  ) {
    const { store, clock } = parts;
    for (const record of store.openAlarms<AlarmRecord>()) this.open.set(record.name, { record });
    this.lastId = store.alarms<AlarmRecord>(Number.MAX_SAFE_INTEGER, 1)[0]?.id ?? 0;
    this.knownFromMs = clock.uptimeMs() + (this.open.size > 0 ? unknownMs : 0);
  }

  /** Takes the alarms whose cause is there now, and returns them with their history. */
  review(raised: readonly RaisedAlarm[]): Alarm[] {
    const { clock, log } = this.parts;
    const [time, uptimeMs] = [isoOf(clock.nowMs()), clock.uptimeMs()];
    for (const [name, alarm] of this.open) {
      alarm.gone = raised.some((each) => each.name === name) ? undefined : (alarm.gone ?? { time, uptimeMs });
      if (!alarm.gone || uptimeMs < Math.max(alarm.gone.uptimeMs + CLEAR_AFTER_MS, this.knownFromMs)) continue;
      this.open.delete(name);
      log.info({ alarm: name }, 'an alarm has cleared');
      this.keep('cleared', { ...alarm.record, until: alarm.gone.time });
    }
    return raised.map((alarm) => {
      const { id, since, acknowledged } = (this.open.get(alarm.name) ?? this.raise(alarm, time)).record;
      return { ...alarm, id, since, acknowledged };
    });
  }

  /** False if no such alarm is open. A second acknowledgement changes nothing. */
  acknowledge(id: number, actor: Actor): boolean {
    const alarm = [...this.open.values()].find(({ record }) => record.id === id);
    if (!alarm || alarm.record.acknowledged) return alarm !== undefined;
    alarm.record = { ...alarm.record, acknowledged: { time: isoOf(this.parts.clock.nowMs()), actor: actor.name } };
    this.keep('acknowledged', alarm.record);
    this.parts.policy.audit(actor, 'acknowledge', alarm.record.name);
    return true;
  }

  private raise(raised: RaisedAlarm, since: string): OpenAlarm {
    const alarm = { record: { id: ++this.lastId, ...raised, since, until: null, acknowledged: null } };
    this.open.set(raised.name, alarm);
    this.parts.log[raised.severity === 'critical' ? 'error' : 'warn']({ alarm: raised.name }, raised.message);
    this.keep('raised', alarm.record);
    return alarm;
  }

  private keep(event: AlarmEvent, record: AlarmRecord): void {
    this.parts.store.putAlarm(record);
    this.parts.onEvent(event, record);
  }
}
