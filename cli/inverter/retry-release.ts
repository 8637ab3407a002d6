import { setTimeout as sleep } from 'node:timers/promises';

/** A device may take a second to show what was written. */
const PAUSE_MS = 1000;

/** Hands the battery back, with a few tries. If none is confirmed, it throws the last one's error. */
export async function retryRelease(release: () => Promise<void>, attempts = 3): Promise<void> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await release();
    } catch (error) {
      if (attempt === attempts) throw error;
      await sleep(PAUSE_MS);
    }
  }
}
