import { loadYamlFile } from '../../shared/config/yaml-file.ts';
import { quote, UserError } from '../../shared/errors.ts';
import { eastron, eastronSinglePhase } from './makes/eastron.ts';
import { goodwe } from './makes/goodwe.ts';
import { huawei } from './makes/huawei.ts';
import { kostal } from './makes/kostal.ts';
import { sma } from './makes/sma.ts';
import { solaredge } from './makes/solaredge.ts';
import { sungrow } from './makes/sungrow.ts';
import { fronius, sunspec } from './makes/sunspec.ts';
import { victron } from './makes/victron.ts';
import { profileSchema } from './profile/checks.ts';
import type { Profile, ProfileData } from './profile/schema.ts';

export const BUILT_IN: ReadonlyMap<string, ProfileData> = new Map(
  Object.entries({
    sunspec,
    fronius,
    victron,
    sungrow,
    solaredge,
    kostal,
    huawei,
    goodwe,
    sma,
    eastron,
    'eastron-1p': eastronSinglePhase,
  }),
);

export const PROFILE_RULE = `must be ${[...BUILT_IN.keys()].join(', ')}, or the path of a .yaml file`;

const parsed = new Map<string, Profile>();

export function isProfileFile(nameOrFile: string): boolean {
  return /[/\\]|\.ya?ml$/i.test(nameOrFile);
}

/** A built-in profile by its name, or a user's own from its file. */
export function loadProfile(nameOrFile: string): Profile {
  if (isProfileFile(nameOrFile)) return loadYamlFile(nameOrFile, profileSchema);
  const data = BUILT_IN.get(nameOrFile);
  if (!data) throw new UserError(`the profile ${PROFILE_RULE}, not ${quote(nameOrFile)}`);
  const profile = parsed.get(nameOrFile) ?? profileSchema.parse(data);
  parsed.set(nameOrFile, profile);
  return profile;
}
