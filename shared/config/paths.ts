import { dirname, isAbsolute, join, resolve } from 'node:path';

/** A path that is written in a file starts from that file's folder. It stays relative, so that messages stay short. */
export function pathFrom(file: string, path: string): string {
  return isAbsolute(path) ? path : join(dirname(file), path);
}

/** A section of a config, with the paths under these keys made absolute from the config's folder. */
export function withPathsFrom<Section extends object | undefined>(
  configFile: string,
  section: Section,
  ...keys: (keyof NonNullable<Section>)[]
): Section {
  if (!section) return section;
  const resolved = Object.entries(section).map(([key, value]) => [
    key,
    value && keys.some((each) => each === key) ? resolve(dirname(configFile), value) : value,
  ]);
  return Object.fromEntries(resolved);
}
