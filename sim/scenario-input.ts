// The library's types stand alone, so that a program needs no other package's types to compile.

/** The kinds of a scenario's values. Their contents, and any other key, are checked when the scenario is read. */
interface ScenarioKeys {
  readonly version?: number | undefined;
  readonly data?: string | undefined;
  readonly weather?: string | undefined;
  readonly homes?: number | undefined;
  readonly timezone?: string | undefined;
  readonly seed?: number | undefined;
  readonly latitudeDegrees?: number | undefined;
  readonly start?: string | undefined;
  readonly steps?: number | undefined;
  readonly stepMinutes?: number | undefined;
  readonly horizon?: number | undefined;
  readonly kappa?: number | undefined;
  readonly maxViolation?: number | undefined;
  readonly householdWeight?: number | undefined;
  readonly forecast?: string | undefined;
  readonly detail?: boolean | undefined;
  readonly tube?: readonly unknown[] | undefined;
  readonly firmTube?: readonly unknown[] | undefined;
  readonly feeders?: readonly unknown[] | undefined;
  readonly batteries?: readonly unknown[] | undefined;
  readonly households?: readonly unknown[] | undefined;
  readonly sites?: readonly unknown[] | undefined;
  readonly faults?: readonly unknown[] | undefined;
}

/** The path of a scenario's YAML file, or an object with the same keys. See docs/reference/scenarios.md. */
export type ScenarioInput = string | Readonly<Record<string, unknown>>;

/** `Given` if a value of that type may be right, as one of `unknown` or `string | number` may, and else `Wanted`. */
type Possible<Given, Wanted> = [Extract<Wanted, Given> | Extract<Given, Wanted>] extends [never] ? Wanted : Given;

/** A `ScenarioInput` without a value that is certain to be of the wrong kind. */
export type Checked<Scenario> =
  | string
  | (ScenarioKeys & Readonly<Record<string, unknown>>)
  | (Scenario & {
      [Key in keyof Scenario]: Key extends keyof ScenarioKeys ? Possible<Scenario[Key], ScenarioKeys[Key]> : unknown;
    });
