import type { TimeZone } from '../../shared/time/time-zone.ts';
import type { Channel } from '../channel.ts';

/** What the reader of one layout makes of a file. */
export interface Reading {
  readonly layout: string;
  /** How the times were understood, in words. */
  readonly times: string;
  /** The zone in which to write times. */
  readonly zone: TimeZone;
  /** Each home is read when it is asked for, so that only one is in memory in full. A gas meter gives undefined. */
  readonly homes: ReadonlyMap<string, () => Channel[] | undefined>;
}
