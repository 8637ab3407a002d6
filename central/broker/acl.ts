import type { ClientIdentity } from '../../shared/mqtt/identity.ts';
import { MAX_MESSAGE_BYTES } from '../../shared/protocol/messages.ts';
import { Topics } from '../../shared/protocol/topics.ts';

// The topic permissions of each role. The embedded broker enforces them, and Mosquitto's ACL is generated from them.

/** The largest message, with room for its topic. */
export const MAX_PACKET_BYTES = MAX_MESSAGE_BYTES + 1024;

export interface Rights {
  readonly read: readonly string[];
  readonly write: readonly string[];
}

export function rightsOf({ role, fleet, name }: ClientIdentity): Rights {
  const topics = new Topics(fleet);
  if (role === 'gateway') return { read: [topics.all, topics.down(name)], write: [topics.up(name)] };
  // A coordinator reads its own broadcasts, to notice a second coordinator.
  return { read: [topics.all, topics.up('+'), topics.standby], write: [topics.all, topics.down('+'), topics.standby] };
}

/** Whether a topic, or all that a filter could match, lies within one of the patterns. */
export function allows(patterns: readonly string[], topic: string): boolean {
  const levels = topic.split('/');
  return patterns.some((pattern) => {
    const wanted = pattern.split('/');
    return (
      wanted.length === levels.length &&
      wanted.every((level, index) => (level === '+' ? levels[index] !== '#' : level === levels[index]))
    );
  });
}
