import type { Socket } from 'node:net';
import { Duplex } from 'node:stream';
import { MAX_PACKET_BYTES } from './acl.ts';

interface Allowance {
  readonly burstBytes: number;
  readonly bytesPerSecond: number;
}

export interface StreamLimits {
  readonly maxUnsentBytes: number;
  readonly allowance?: Allowance;
}

/** A step of 100 rounds takes about a tenth of the burst. */
export const GATEWAY_LIMITS = { maxUnsentBytes: 1e6, allowance: { burstBytes: 2e6, bytesPerSecond: 50_000 } };
/** A coordinator gets a reply from every home at once. */
export const COORDINATOR_LIMITS = { maxUnsentBytes: 64e6 };

/** Follows the lengths in MQTT's fixed headers. Gives false once a packet is announced that is too long. */
export function packetSizeCheck(maxBytes: number): (chunk: Buffer) => boolean {
  let headerBytes = 0;
  let length = 0;
  let bodyLeft = 0;
  return (chunk: Buffer): boolean => {
    let at = bodyLeft;
    while (at < chunk.length) {
      const byte = chunk[at++];
      if (headerBytes++ === 0) continue;
      length += (byte & 0x7f) * 128 ** (headerBytes - 2);
      if (headerBytes > 5 || headerBytes + length > maxBytes) return false;
      if (byte & 0x80) continue;
      at += length;
      [headerBytes, length] = [0, 0];
    }
    bodyLeft = at - chunk.length;
    return true;
  };
}

/** A token bucket. Its function returns how long to pause reading after this many bytes. */
function tokenBucket({ burstBytes, bytesPerSecond }: Allowance): (bytes: number) => number {
  let credit = burstBytes;
  let lastMs = performance.now();
  return (bytes: number): number => {
    const nowMs = performance.now();
    credit = Math.min(burstBytes, credit + ((nowMs - lastMs) * bytesPerSecond) / 1000) - bytes;
    lastMs = nowMs;
    return (-credit * 1000) / bytesPerSecond;
  };
}

/**
 * Wraps a client's socket in limits. Aedes would buffer a packet of up to 256 MB before checking it, and would delay a
 * broadcast to the whole fleet until its slowest reader caught up. Here a write never waits, a client over the limit on
 * packet size or unsent bytes is disconnected, and one that floods is throttled.
 */
export function boundedStream(socket: Socket, { maxUnsentBytes, allowance }: StreamLimits): Duplex {
  let pauseTimer: NodeJS.Timeout | undefined;
  let wanted = true;
  const flow = (): void => void (wanted && !pauseTimer ? socket.resume() : socket.pause());
  const stream = new Duplex({
    read(): void {
      wanted = true;
      flow();
    },
    writev(pieces, done): void {
      const stalled = socket.writableLength > maxUnsentBytes;
      if (!stalled) socket.write(Buffer.concat(pieces.map(({ chunk }) => chunk)));
      done(stalled ? new Error('it has stopped reading') : null);
    },
    destroy(error, done): void {
      clearTimeout(pauseTimer);
      socket.destroy();
      done(error);
    },
  });
  const fits = packetSizeCheck(MAX_PACKET_BYTES);
  const pauseMsAfter = allowance && tokenBucket(allowance);
  const endPause = (): void => {
    pauseTimer = undefined;
    flow();
  };
  socket.on('data', (chunk) => {
    if (!fits(chunk)) {
      stream.destroy(new Error(`a packet is larger than ${MAX_PACKET_BYTES} bytes`));
      return;
    }
    const pauseMs = pauseMsAfter?.(chunk.length) ?? 0;
    if (pauseMs > 0) pauseTimer = setTimeout(endPause, pauseMs);
    wanted = stream.push(chunk);
    flow();
  });
  // What a client sent before it left is still read.
  socket.on('error', () => {});
  socket.once('close', () => stream.push(null));
  return stream;
}
