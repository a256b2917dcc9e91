import { FaultError, messageOf } from "../../base/fault.ts";
import { formatPointer } from "../json/pointer.ts";
import { shorten } from "../json/stringify.ts";
import type { JsonObject, JsonValue } from "../json/value.ts";
import type { StepEffects, Transform } from "./operation.ts";
import { StepError } from "./paths.ts";
import { PlaceError } from "./places.ts";
import { currentWatcher } from "./watcher.ts";

/** One operation of a migration, in one direction. */
export class Step {
  /** As written. */
  readonly operation: JsonObject;
  /** Of the way up, in either direction. */
  readonly effects: StepEffects;
  readonly #transform: Transform;
  readonly file: string;
  readonly at: string;

  /** `file` and `at` say where the step stands, for its errors. */
  constructor(operation: JsonObject, effects: StepEffects, transform: Transform, file: string, at: string) {
    this.operation = operation;
    this.effects = effects;
    this.#transform = transform;
    this.file = file;
    this.at = at;
  }

  /** The same step, with `check` run before it. */
  after(check: Transform): Step {
    const transform = this.#transform;
    return new Step(this.operation, this.effects, (data) => transform(check(data)), this.file, this.at);
  }

  /** May change `data` in place. Throws a FaultError. */
  apply(data: JsonValue): JsonValue {
    const transform = this.#transform;
    try {
      const watcher = currentWatcher();
      return watcher ? watcher.apply(this.effects, transform, data) : transform(data);
    } catch (thrown) {
      throw explained(thrown, this.label);
    }
  }

  /** On the way up: the data of the messages that it makes, or undefined where it does not divert. Throws a FaultError. */
  divert(data: JsonValue): JsonValue[] | undefined {
    try {
      return this.effects.divert?.(data);
    } catch (thrown) {
      throw explained(thrown, this.label);
    }
  }

  get label(): string {
    return `${this.file}, ${this.at}`;
  }
}

function explained(thrown: unknown, label: string): FaultError {
  if (thrown instanceof FaultError && thrown.fault.code === "LIMIT_EXCEEDED") return thrown;
  const remedy = "Change the step if such data is right.";
  if (thrown instanceof PlaceError) {
    const { text, reason, remedy: own } = thrown.error;
    const path = shorten(formatPointer(thrown.keys), 500);
    const message = `${label}: ${path && `at ${path}, `}${text} ${reason}`;
    return new FaultError("MIGRATION_FAILED", message, { path, remedy: own ?? remedy });
  }
  if (!(thrown instanceof StepError))
    return new FaultError("MIGRATION_FAILED", `${label}: ${shorten(messageOf(thrown), 1000)}`, { remedy });
  const { keys, expected, found } = thrown;
  const path = shorten(formatPointer(keys), 500);
  const message = `${label}: ${path || "the message"} must be ${expected}, found ${found}`;
  return new FaultError("MIGRATION_FAILED", message, { path, found, expected, remedy: thrown.remedy ?? remedy });
}
