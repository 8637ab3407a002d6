import { dirname, isAbsolute, join } from 'node:path';

/** A path that is written in a file starts from that file's folder. It stays relative, so that messages stay short. */
export function pathFrom(file: string, path: string): string {
  return isAbsolute(path) ? path : join(dirname(file), path);
}
