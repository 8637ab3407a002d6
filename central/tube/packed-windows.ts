import type { Per, Window } from './limit.ts';

// An upload's windows as bytes, because copying or saving 110,000 objects would hold up the rounds. Each is four
// little-endian doubles: from, until, lower and upper, with NaN for a blank.

const WINDOW_BYTES = 32;

export function packWindows(windows: readonly Window[]): Buffer {
  const bytes = Buffer.alloc(WINDOW_BYTES * windows.length);
  let at = 0;
  for (const { fromMs, untilMs, lowerKw, upperKw } of windows) {
    for (const value of [fromMs, untilMs, lowerKw, upperKw]) at = bytes.writeDoubleLE(value ?? Number.NaN, at);
  }
  return bytes;
}

export function unpackWindows(bytes: Uint8Array, per: Per): Window[] {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  const valueAt = (at: number): number | undefined => {
    const value = view.getFloat64(at, true);
    return Number.isNaN(value) ? undefined : value;
  };
  return Array.from({ length: bytes.length / WINDOW_BYTES }, (_, row) => {
    const at = WINDOW_BYTES * row;
    const fromMs = view.getFloat64(at, true);
    return { fromMs, untilMs: valueAt(at + 8) ?? null, lowerKw: valueAt(at + 16), upperKw: valueAt(at + 24), per };
  });
}
