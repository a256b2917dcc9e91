import { eventBridge, sns } from "./aws.ts";
import { debezium, kafkaConnect } from "./kafka-connect.ts";
import { laravel } from "./laravel.ts";
import type { LayerConvention } from "./layer.ts";
import { kombu, mongoDb } from "./notations.ts";
import { nServiceBusArray } from "./nservicebus-array.ts";
import { activeJob, sidekiq } from "./ruby.ts";

/** In the order in which they are asked. */
export const ENVELOPE_LAYERS: readonly LayerConvention[] = [
  sns,
  eventBridge,
  kafkaConnect,
  debezium,
  laravel,
  activeJob,
  sidekiq,
  nServiceBusArray,
];

/** These are asked about the payload, once it is out of its envelopes. */
export const NOTATION_LAYERS: readonly LayerConvention[] = [mongoDb, kombu];

/** What `tag.producer` pins along with a convention, because it lies around or inside that one's messages. */
export const COMPANIONS: ReadonlyMap<string, readonly string[]> = new Map([
  [debezium.name, [kafkaConnect.name, mongoDb.name]],
  [sidekiq.name, [activeJob.name]],
]);
