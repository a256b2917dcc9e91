import type { Transport } from "../transport.ts";
import { KafkaDestination } from "./destination.ts";
import { diagnoseKafka } from "./diagnose.ts";
import {
  type DestinationOptions,
  destinationOptions,
  isSameTopic,
  type SourceOptions,
  sourceOptions,
} from "./options.ts";
import { sampleKafka } from "./sample.ts";
import { KafkaSource } from "./source.ts";

export const kafkaTransport: Transport<SourceOptions, DestinationOptions> = {
  name: "kafka",
  sourceOptions,
  destinationOptions,
  holdsTombstones: true,
  createSource: (options, context) => new KafkaSource(options, context),
  createDestination: (options, context) => new KafkaDestination(options, context),
  sharesByKey: () => true,
  inspect: diagnoseKafka,
  sample: sampleKafka,
  inletOptions: ({ brokers, topic, tls, sasl }) => destinationOptions.parse({ brokers, topic, tls, sasl }),
  feeds: isSameTopic,
  leadsBack: isSameTopic,
};
