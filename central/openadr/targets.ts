import { quote } from '../../shared/errors.ts';
import type { OpenAdrSettings } from './config.ts';
import { type Listed, wireEvent } from './wire.ts';

export interface Mismatch {
  readonly cause: string;
  /** The event is probably for this fleet, and the config is wrong. */
  readonly seemsOurs: boolean;
}

/** Why an event's targets are not those of the config. Targets that cannot be read are left to the event's reader. */
export function mismatchOf(item: Listed, settings: OpenAdrSettings): Mismatch | undefined {
  const { targets: ours, targetType, version, clientName, clientId } = settings;
  const targets = (wireEvent.shape.targets.safeParse(item.targets).data ?? []).flatMap((target) =>
    typeof target === 'string'
      ? { type: targetType, name: target }
      : target.values.map((value) => ({ type: target.type, name: String(value) })),
  );
  if (targets.length === 0 || targets.some(({ type, name }) => type === targetType && ours.includes(name))) {
    return undefined;
  }
  const named = targets.find(({ name }) => [...ours, clientName, clientId].includes(name));
  const { type, name } = named ?? targets[0];
  const lack = ours.includes(name)
    ? `openadr.targetType is ${quote(targetType)}`
    : `openadr.targets ${ours.length === 0 ? 'names none' : 'does not name it'}`;
  return {
    cause: `it is for the target ${quote(name)}${version === '3.0' ? ` of type ${quote(type)}` : ''}, and ${lack}`,
    // A 3.0 server sends every client all events. One of 3.1 sends only those for targets that it has granted.
    seemsOurs: version === '3.1' || ours.length === 0 || named !== undefined,
  };
}
