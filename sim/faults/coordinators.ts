import type { Coordinator } from '../../central/coordinator.ts';
import type { CoordinatorLink, CoordinatorListener } from '../../shared/protocol/link.ts';
import type { Downward, Open, Upward } from '../../shared/protocol/messages.ts';
import type { FaultInjector } from './injector.ts';

/** Keeps as many coordinators running as the faults call for: one, none or two. Returns how to stop them all. */
export function runCoordinators(
  link: CoordinatorLink,
  injector: FaultInjector,
  create: (link: CoordinatorLink) => Coordinator,
): () => void {
  const slots: ({ coordinator: Coordinator; listener: CoordinatorListener } | undefined)[] = [];
  const toEach = (deliver: (listener: CoordinatorListener) => void): void => {
    for (const slot of slots) if (slot) deliver(slot.listener);
  };
  link.listen({
    admits: (): boolean => true,
    receive: (id: string, message: Upward): void => {
      for (const slot of slots) if (slot?.listener.admits(id)) slot.listener.receive(id, message);
    },
    reject: (id: string, problem: string): void =>
      toEach((listener) => listener.admits(id) && listener.reject(id, problem)),
    overhear: (open: Open): void =>
      toEach((listener) => injector.active('broker-down').length > 0 || listener.overhear(open)),
  });

  const setRunning = (index: number, isWanted: boolean): void => {
    if (isWanted === (slots[index] !== undefined)) return;
    slots[index]?.coordinator.stop();
    slots[index] = undefined;
    if (!isWanted) return;
    const listeners: CoordinatorListener[] = [];
    const coordinator = create({
      broadcast: (message: Downward): void => link.broadcast(message),
      send: (id: string, message: Downward): void => link.send(id, message),
      listen: (listener: CoordinatorListener): void => void listeners.push(listener),
    });
    slots[index] = { coordinator, listener: listeners[0] };
    coordinator.start();
  };
  let isOver = false;
  const follow = (): void => {
    setRunning(0, !isOver && injector.active('coordinator-down').length === 0);
    setRunning(1, !isOver && injector.active('second-coordinator').length > 0);
  };
  injector.onChange('coordinator-down', follow);
  injector.onChange('second-coordinator', follow);
  follow();
  return (): void => {
    isOver = true;
    for (const slot of slots) slot?.coordinator.announceRelease();
    follow();
  };
}
