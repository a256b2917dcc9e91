import { type Fault, faultOf } from "../../base/fault.ts";
import { type Sent, withMetadata } from "../../core/expressions/metadata.ts";
import { differences } from "../../core/inspection/differences.ts";
import type { Difference } from "../../core/inspection/inspection.ts";
import type { Inspector, ViewOptions } from "../../core/inspection/inspector.ts";
import { mayKill } from "../../core/inspection/stored-failure.ts";
import { unswallowed, withBudget } from "../../core/json/budget.ts";
import { cloneJson, equalJson } from "../../core/json/value.ts";
import { MASKED } from "../../core/masking/mask.ts";
import type { Message } from "../../core/messages/message.ts";
import { sentPayloadOf, withPayload } from "../../core/original/sent-payload.ts";
import type { Pipeline } from "../../core/pipeline/pipeline.ts";
import type { Failure } from "../../io/stores/failure.ts";
import { stepReachingMasked } from "./masked-reach.ts";
import type { Patch } from "./patch.ts";

/** How a release reads messages, with the marks of every release that counts. */
export interface Reading {
  pipeline: Pipeline;
  inspector: Inspector;
}

/** Why a message was left as it was. */
export interface PatchFault extends Fault {
  obstacle: keyof typeof OBSTACLES | "step" | "masked";
}

export interface Patched {
  /** Absent when the patch has nothing to change, or has changed it before. */
  edited?: Message;
  /** Set when the patch reached masked values. No error of the edited message may then be quoted. */
  reveals?: boolean;
  /** Masked. */
  differences?(): Difference[];
}

const OBSTACLES = {
  crash: "It has crashed a process, so it is not read for a patch. Use failures edit.",
  unreadable: "Its body cannot be read, or is a batch, so it has no payload to patch. Use failures edit.",
  unwritable: "The patched payload cannot be written back in its format or envelope. Use failures edit.",
};

/** Has no effects. Without `mayReveal`, a patch that reaches a masked value is not run. */
export function applyPatch(
  patch: Patch,
  failure: Failure,
  message: Message,
  { pipeline, inspector, others }: Reading & Pick<ViewOptions, "others">,
  mayReveal: boolean,
): Patched | PatchFault {
  if (patch.isDone(failure)) return {};
  const { type, version } = failure.fault;
  const view = inspector.view(message, { failure, others });
  const { mask } = view;
  const subject = { type: mask.tag(type), version: mask.tag(version) };
  const refusal = (obstacle: PatchFault["obstacle"], message: string): PatchFault => ({
    code: "MIGRATION_FAILED",
    path: "",
    message,
    obstacle,
    ...subject,
  });
  if (mayKill(failure)) return refusal("crash", OBSTACLES.crash);
  const payload = sentPayloadOf(message, view.items);
  if (!payload) return refusal("unreadable", OBSTACLES.unreadable);

  const steps = patch.stepsFor(payload.version).slice(patch.stepsDone(failure));
  const sent = payload.identified ?? unidentified(message, type);
  const reaching = withMetadata(sent, () => stepReachingMasked(steps, payload.data, mask));
  if (reaching && !mayReveal)
    return refusal("masked", `${reaching.label}: reaches a masked value, which needs an audited reveal (--reveal)`);

  return withBudget(pipeline.limits, () => {
    let data = cloneJson(payload.data);
    for (const step of steps) {
      try {
        data = withMetadata(sent, () => unswallowed(() => step.apply(data)));
      } catch (thrown) {
        if (reaching) return refusal("step", `${step.label}: fails, on what may be a masked value`);
        // The steps saw nothing that is masked. To mask by value would confirm a guess that the patch holds.
        return { ...inspector.masker.byPath.fault(faultOf(thrown, "MIGRATION_FAILED")), ...subject, obstacle: "step" };
      }
    }
    if (equalJson(data, payload.data)) return {};
    const edited = withPayload(payload, data, pipeline);
    if (!edited) return refusal("unwritable", OBSTACLES.unwritable);
    return {
      edited,
      reveals: reaching !== undefined,
      differences: () =>
        reaching
          ? steps.map(({ effects: { path = "" } }) => ({ path, before: MASKED, after: MASKED }))
          : differences(payload.data, data, inspector.masker.byPath),
    };
  });
}

function unidentified(message: Message, name = ""): Sent {
  const { messageId, correlationId } = message.properties;
  return { payload: { message }, headers: message.headers, messageId, correlationId, type: { name } };
}
