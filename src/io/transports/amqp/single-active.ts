import type { ChannelModel } from "amqplib";
import { messageOf } from "../../../base/fault.ts";
import { SetupError } from "../../../base/problems.ts";
import { onOwnChannel } from "./link.ts";
import type { QueueFacts } from "./queue-facts.ts";
import type { SourceOptions } from "./transport.ts";

const SINGLE_ACTIVE = "x-single-active-consumer";
const AS_GOOD_AS_NO_LIMIT = 1000;
const DIFFERENCE =
  /inequivalent arg '([\w-]+)'(?:.* but current is (none|(?:the value )?'(.*?)'(?: of type '(\w+)')?))?/;

export function asksForSingleActive({ arguments: args }: SourceOptions): boolean {
  return args?.[SINGLE_ACTIVE] === true;
}

/** Whether workers can take turns at the queue in order. Throws a SetupError when the config says so and the queue is unfit. */
export async function takesTurns(
  connection: ChannelModel,
  options: SourceOptions,
  facts: QueueFacts,
  address: string,
): Promise<boolean> {
  if (facts.type === "stream") return false;
  const isAsked = asksForSingleActive(options);
  const isFleeting = facts.isDurable === false || facts.isAutoDelete === true || facts.expiresMs !== undefined;
  const isFit = !isFleeting && ((await hasSingleActive(connection, options, facts)) ?? isAsked);
  if (isFit || !isAsked) return isFit;
  const found = isFleeting ? "is transient, auto-delete or expiring" : `was declared without ${SINGLE_ACTIVE}`;
  const remedy = `Use a new durable queue, or take ${SINGLE_ACTIVE} out of arguments and run one worker.`;
  throw new SetupError([{ file: address, message: `${found}, so workers that share it cannot keep order. ${remedy}` }]);
}

/** A limit that a policy sets does not show, and RabbitMQ 4 has one by default. So only the config can say that none is near. */
export function mayHaveDeliveryLimit({ arguments: args }: SourceOptions): boolean {
  const limit = args?.["x-delivery-limit"];
  return !(limit === -1 || (typeof limit === "number" && limit >= AS_GOOD_AS_NO_LIMIT));
}

/**
 * Declares the queue again, which changes nothing. Each refusal names one argument that differs, and its real value.
 * Undefined when the broker does not say, as to a user who may not configure the queue.
 */
async function hasSingleActive(
  connection: ChannelModel,
  { queue, arguments: given }: SourceOptions,
  { type }: QueueFacts,
): Promise<boolean | undefined> {
  const args: Record<string, unknown> = { ...given, "x-queue-type": type, [SINGLE_ACTIVE]: true };
  for (const corrected = new Set<string>(); ; ) {
    try {
      await onOwnChannel(connection, (channel) => channel.assertQueue(queue, { durable: true, arguments: args }));
      return true;
    } catch (error) {
      if (![403, 406].includes((error as { code: number }).code)) throw error;
      const [, name, current, value, valueType] = DIFFERENCE.exec(messageOf(error)) ?? [];
      if (name === SINGLE_ACTIVE) return false;
      if (name === undefined || current === undefined || corrected.has(name)) return undefined;
      corrected.add(name);
      if (value === undefined) delete args[name];
      else args[name] = valueType !== "longstr" && /^-?\d+$/.test(value) ? Number(value) : value;
    }
  }
}
