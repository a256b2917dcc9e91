type Constructor<Instance = unknown> = abstract new (...parameters: never) => Instance;

type Made<Maker> =
  Maker extends Constructor<infer Instance>
    ? Instance
    : Maker extends (...parameters: never) => infer Result
      ? Result
      : unknown;

type ClassNames<Module> = { [Name in keyof Module]: Module[Name] extends Constructor ? Name : never }[keyof Module];

type Sole<Names, All = Names> = Names extends unknown ? ([All] extends [Names] ? Names : never) : never;

/**
 * What a model file builds, by the rule that the registry picks its class or factory with. Generated code uses it.
 * A file with only `checks` yields `Checked`, and one with only migration functions `Plain`.
 */
export type BuiltBy<Module, Name extends string, Checked, Plain> = "default" extends keyof Module
  ? Made<Module["default"]>
  : Name extends keyof Module
    ? Made<Module[Name]>
    : [Sole<ClassNames<Module>>] extends [never]
      ? "checks" extends keyof Module
        ? Checked
        : Plain
      : Made<Module[ClassNames<Module>]>;
