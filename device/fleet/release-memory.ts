import * as z from 'zod';
import type { Log } from '../../shared/process/log.ts';
import { type ReleaseEntries, releaseEntries } from '../../shared/protocol/messages.ts';
import { ReleaseLog } from '../../shared/protocol/release-log.ts';
import { RecordFile } from '../state/record-file.ts';
import type { Storage } from '../state/storage.ts';

const record = z.object({ releases: releaseEntries });

/** A gateway's copy of the release log. It is kept on disk, so that it can tell a coordinator that starts much later. */
export class ReleaseMemory {
  /** Whether the gateway has dropped its plans for a release, and has been offered none since. */
  isObeyed = false;
  private readonly file: RecordFile<z.infer<typeof record>>;
  private readonly releases: ReleaseLog;
  private lastHeard: ReleaseEntries | undefined;

  constructor(storage: Storage, log: Log) {
    this.file = new RecordFile('releases', record, storage, log);
    this.releases = new ReleaseLog(this.file.load()?.releases);
  }

  get isReleased(): boolean {
    return this.releases.isReleased;
  }

  /** The log, if the coordinator that was heard last lacks some of it. */
  get news(): ReleaseEntries | undefined {
    return this.releases.isAheadOf(this.lastHeard) ? this.releases.entries : undefined;
  }

  /** Takes a coordinator's log. Returns whether anything was new. */
  hear(entries: ReleaseEntries): boolean {
    this.lastHeard = entries;
    if (!this.releases.merge(entries)) return false;
    this.file.saveOrLog(
      { releases: this.releases.entries },
      'cannot save the release log; it holds until the next restart',
    );
    return true;
  }
}
