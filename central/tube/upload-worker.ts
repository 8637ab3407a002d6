import { parentPort, workerData } from 'node:worker_threads';
import { UserError } from '../../shared/errors.ts';
import { packWindows } from './packed-windows.ts';
import { readUpload, type UploadedTube, type UploadOptions } from './upload.ts';

// The thread that reads one upload.

export interface UploadJob {
  readonly bytes: Uint8Array;
  readonly options: UploadOptions;
}

export type UploadResult = (Omit<UploadedTube, 'windows'> & { packed: Uint8Array }) | { refusal: string };

function resultOf({ bytes, options }: UploadJob): UploadResult {
  try {
    const { windows, ...rest } = readUpload(Buffer.from(bytes), options);
    return { ...rest, packed: packWindows(windows) };
  } catch (error) {
    if (error instanceof UserError) return { refusal: error.message };
    throw error;
  }
}

parentPort?.postMessage(resultOf(workerData));
