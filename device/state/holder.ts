import { readdirSync, readFileSync, readlinkSync, statSync } from 'node:fs';
import { socketPathOf } from './control-socket.ts';

/** A line of /proc/net/unix for a socket that listens: its inode and its path. */
const LISTENER = /^\S+ \S+ \S+ 00010000 \S+ \S+ +(\d+) (.+)$/gm;

/**
 * The process that holds the folder, where the system shows that beyond doubt. It is looked up by its socket, because
 * a process id kept in a file may have passed to another program, or belong to another container.
 */
export function holderPidOf(stateDir: string): number | undefined {
  const holders = orNothing(() => {
    const path = socketPathOf(stateDir);
    const sockets = [...readFileSync('/proc/net/unix', 'utf8').matchAll(LISTENER)]
      .filter((match) => match[2] === path)
      .map((match) => `socket:[${match[1]}]`);
    const hasSocket = (pid: string): boolean =>
      readdirSync(`/proc/${pid}/fd`).some((fd) =>
        orNothing(() => sockets.includes(readlinkSync(`/proc/${pid}/fd/${fd}`))),
      );
    // In another container the same path may be another folder.
    const seesSameFile = (pid: string): boolean => identityOf(`/proc/${pid}/root${path}`) === identityOf(path);
    return readdirSync('/proc').filter(
      (pid) => /^\d+$/.test(pid) && orNothing(() => hasSocket(pid) && seesSameFile(pid)),
    );
  });
  return holders?.length === 1 ? Number(holders[0]) : undefined;
}

function identityOf(path: string): string {
  const { dev, ino } = statSync(path);
  return `${dev}:${ino}`;
}

/** Only Linux has /proc, and other users' processes are closed to this one. */
function orNothing<Result>(look: () => Result): Result | undefined {
  try {
    return look();
  } catch {
    return undefined;
  }
}
