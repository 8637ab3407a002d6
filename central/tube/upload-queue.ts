import { once } from 'node:events';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { UserError } from '../../shared/errors.ts';
import { unpackWindows } from './packed-windows.ts';
import type { UploadedTube, UploadOptions } from './upload.ts';
import type { UploadJob, UploadResult } from './upload-worker.ts';

/** Resolves the built worker through the package's name, which works from both the sources and the build. */
const PACKAGE = createRequire(import.meta.url).resolve('evenkeel/package.json');
const WORKER = join(PACKAGE, '../dist/central/tube/upload-worker.js');
const MAX_HEAP_MB = 512;

let queue: Promise<unknown> = Promise.resolve();

/** Reads an upload in a thread of its own, so that it delays no round. Uploads take turns, in order of arrival. */
export function readUploadInWorker(bytes: Buffer, options: UploadOptions): Promise<UploadedTube> {
  const result = queue.then(() => run({ bytes, options }));
  queue = result.catch(() => {});
  return result;
}

async function run(job: UploadJob): Promise<UploadedTube> {
  const worker = new Worker(WORKER, { workerData: job, resourceLimits: { maxOldGenerationSizeMb: MAX_HEAP_MB } });
  const [result] = (await once(worker, 'message').catch((error) => {
    if (error.code !== 'ERR_WORKER_OUT_OF_MEMORY') throw error;
    throw new UserError(`the upload: reading it takes more than the limit of ${MAX_HEAP_MB} MB of memory`);
  })) as [UploadResult];
  if ('refusal' in result) throw new UserError(result.refusal);
  const { per, warnings, packed } = result;
  return { per, warnings, windows: unpackWindows(packed, per) };
}
