import { messageOf } from "../../base/fault.ts";

/** Why building failed. Each level adds its key on the way out, so success never pays for paths. */
export class BuildFailure {
  readonly keys: (string | number)[] = [];
  readonly reason: string;

  constructor(reason: string) {
    this.reason = reason;
  }

  static from(thrown: unknown): BuildFailure {
    return thrown instanceof BuildFailure ? thrown : new BuildFailure(messageOf(thrown));
  }

  static under(key: string | number, thrown: unknown): BuildFailure {
    const failure = BuildFailure.from(thrown);
    failure.keys.unshift(key);
    return failure;
  }
}
