import { setFlagsFromString } from 'node:v8';

/** These settings are for the whole process, so the library does not make them. */
export function tuneHeapForSimulation(): void {
  // A step's messages outlive one collection of the young heap. V8 would conclude that their like belong in the old
  // heap, where they keep much else alive.
  setFlagsFromString('--no-allocation-site-pretenuring');
  // So little survives that helper threads cost more than they do.
  setFlagsFromString('--no-parallel-scavenge');
}
