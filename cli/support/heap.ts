import { setFlagsFromString } from 'node:v8';

/**
 * A simulated step's messages outlive one collection of the young heap. V8 would conclude that their like belong in the
 * old heap, where they keep much else alive. The setting is for the whole process, so the library does not make it.
 */
export function tuneHeapForSimulation(): void {
  setFlagsFromString('--no-allocation-site-pretenuring');
}
