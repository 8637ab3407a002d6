import type { GatewayLink } from '../../shared/protocol/link.ts';
import type { Downward, Upward } from '../../shared/protocol/messages.ts';
import type { FaultInjector } from './injector.ts';

const FLOOD_MESSAGES = 500;

/** Delivers one message as the faults have it: at once, late, twice or never. */
export function carry(injector: FaultInjector, deliver: () => void): void {
  if (injector.isCutOff || injector.triggers('lost-messages')) return;
  for (let copies = injector.triggers('repeated-messages') ? 2 : 1; copies > 0; copies--) {
    const late = injector.triggers('late-messages');
    // Delays differ, so late messages also overtake each other.
    if (late) injector.clock.after(1000 * late.seconds * injector.random(), deliver);
    else deliver();
  }
}

/** A gateway's link, with its faults in both directions. A later `listen` replaces an earlier one, as a reboot does. */
export function faultyLink(link: GatewayLink, injector: FaultInjector): GatewayLink {
  let receiver: (message: Downward) => void = () => {};
  link.listen((message) => carry(injector, () => receiver(message)));
  return {
    send(message: Upward): void {
      for (const sent of injector.triggers('nonsense') ? nonsense(message, injector.random()) : [message]) {
        carry(injector, () => link.send(sent));
      }
    },
    listen(receive: (message: Downward) => void): void {
      receiver = receive;
    },
  };
}

function nonsense(message: Upward, draw: number): Upward[] {
  if (draw < 1 / 3 || !('planKw' in message)) return new Array(FLOOD_MESSAGES).fill(message);
  return [{ ...message, planKw: message.planKw.map(() => (draw < 2 / 3 ? Number.NaN : 5000)) }];
}
