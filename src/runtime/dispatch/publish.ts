import { type FaultCode, messageOf } from "../../base/fault.ts";
import { TOMBSTONE } from "../../core/messages/message.ts";
import type { FailedAttempt, Progress } from "../../failures/reprocessor.ts";
import { DestinationClosed, PublishRefused } from "../../io/transports/transport.ts";
import type { Plan } from "../../planning/plan.ts";
import type { OutgoingMessage } from "../../planning/recipient.ts";
import type { DispatchObserver, DispatchResult, Next } from "./stage.ts";
import type { Tracing } from "./tracing.ts";

/** The outputs for the destinations that have yet to confirm. */
export function owedOutputs({ outputs }: Plan, { confirmed }: Progress): OutgoingMessage[] {
  return confirmed.length === 0
    ? outputs
    : outputs.filter(({ destination }) => !destination.ids.some((id) => confirmed.includes(id)));
}

/** The last stage. It starts every publish at once, and never rejects. */
export function publisher(tracing: Tracing | undefined, observers: readonly DispatchObserver[]): Next {
  return ({ item, origin, progress, orderKey }) => {
    const plan = item as Plan;
    const delivery = origin.from === "source" ? origin.delivery : undefined;
    // Its next consumer may have sent on later messages by now, which this one must not follow.
    if (delivery?.isRevoked && (orderKey !== undefined || delivery.holdsBackLater))
      return Promise.resolve(cutShort(plan, progress, "it was published"));
    const isTaken = delivery?.take !== undefined && !origin.isBatch;
    if (isTaken) delivery.take?.(plan);
    const outputs = isTaken ? [] : owedOutputs(plan, progress);
    const judge = (given: readonly Answer[]): DispatchResult => {
      const answers = progress.isRequested ? withTwinsRefused(given, outputs) : given;
      if (answers.some(isRefusal)) return failedAttemptOf(plan, outputs, answers, progress);
      if (outputs.length > 0) delivery?.tell?.("sent");
      const isTwin =
        answers.length > 0 && !answers.includes(undefined) && !plan.call && progress.confirmed.length === 0;
      if (isTwin) return "duplicate";
      for (const observer of observers) observer.delivered(plan, origin);
      return undefined;
    };
    return outputs.length === 1
      ? send(outputs[0] as OutgoingMessage, tracing).then((answer) => judge([answer]))
      : Promise.all(outputs.map((output) => send(output, tracing))).then(judge);
  };
}

/** Undefined for a confirm. */
type Answer = Refusal | "duplicate" | undefined;

function isRefusal(answer: Answer): answer is Refusal {
  return typeof answer === "object";
}

/** What a person replayed or edited may differ from its twin, so it stays stored until they decide. */
function withTwinsRefused(answers: readonly Answer[], outputs: readonly OutgoingMessage[]): Answer[] {
  const error = new PublishRefused("it has one with the same id; remove that and replay again, or archive this", false);
  return outputs.map(({ destination: { label } }, at) =>
    answers[at] === "duplicate" ? { label, error } : answers[at],
  );
}

interface Refusal {
  label: string;
  error: unknown;
}

async function send(output: OutgoingMessage, tracing: Tracing | undefined): Promise<Answer> {
  const { endpoint, publishes, label } = output.destination;
  publishes.begun++;
  try {
    const answer = await (tracing ? tracing.send(output) : endpoint.publish(output.message, output.route));
    if (answer !== "duplicate") return undefined;
    publishes.dropped++;
    return answer;
  } catch (error) {
    return { label, error };
  } finally {
    publishes.ended++;
  }
}

function failedAttemptOf(
  plan: Plan,
  outputs: readonly OutgoingMessage[],
  answers: readonly Answer[],
  before: Progress,
): FailedAttempt {
  const refusals = answers.filter(isRefusal);
  const confirmed = outputs
    .filter((_output, index) => !isRefusal(answers[index]))
    .map(({ destination }) => destination.id);
  const progress = { ...before, confirmed: [...before.confirmed, ...confirmed] };
  const closed = refusals.filter(({ error }) => error instanceof DestinationClosed).map(({ label }) => label);
  if (closed.length > 0) return cutShort(plan, progress, `${closed.join(", ")} confirmed the message`);
  const message = refusals.map(({ label, error }) => `${label} refused the message: ${messageOf(error)}`).join("; ");
  const retryable = refusals.some(({ error }) => !(error instanceof PublishRefused) || error.retryable);
  return {
    message: plan.message,
    fault: { code: "PUBLISH_FAILED", message, ...faultSubject(plan), retryable },
    progress,
  };
}

/** `awaited` is what had yet to happen. */
export function cutShort(
  plan: Plan,
  progress: Progress,
  awaited: string,
  code: FaultCode = "PUBLISH_FAILED",
): FailedAttempt {
  const message = `The worker stopped before ${awaited}`;
  const fault = { code, message, ...faultSubject(plan), retryable: true };
  return { message: plan.message, fault, progress, isCutShort: true };
}

export function faultSubject({ source }: Plan): { type: string; version?: string; path: string } {
  const type = source.type.name;
  return type === TOMBSTONE ? { type, path: "" } : { type, version: source.version, path: "" };
}
