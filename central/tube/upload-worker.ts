import { parentPort, workerData } from 'node:worker_threads';
import { UserError } from '../../shared/errors.ts';
import { readUpload, type UploadedTube, type UploadOptions } from './upload.ts';

// The thread that reads one upload.

export interface UploadJob {
  readonly bytes: Uint8Array;
  readonly options: UploadOptions;
}

/** Four numbers for each window (from, until, lower, upper), because objects are slow to pass between threads. */
export type UploadResult = (Omit<UploadedTube, 'windows'> & { numbers: Float64Array }) | { refusal: string };

function resultOf({ bytes, options }: UploadJob): UploadResult {
  try {
    const { windows, ...rest } = readUpload(Buffer.from(bytes), options);
    const numbers = windows.flatMap(({ fromMs, untilMs, lowerKw, upperKw }) => [fromMs, untilMs, lowerKw, upperKw]);
    return { ...rest, numbers: Float64Array.from(numbers, (value) => value ?? Number.NaN) };
  } catch (error) {
    if (error instanceof UserError) return { refusal: error.message };
    throw error;
  }
}

parentPort?.postMessage(resultOf(workerData));
