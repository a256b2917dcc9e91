import { axon } from "./axon.ts";
import { celery } from "./celery.ts";
import { binaryCloudEvents, cloudEvents, kafkaCloudEvents, rabbitMqCloudEvents } from "./cloudevents.ts";
import type { ProducerConvention } from "./convention.ts";
import { easyNetQ } from "./easynetq.ts";
import { jackson } from "./jackson.ts";
import { jacksonWrapperArray, jacksonWrapperObject } from "./jackson-wrappers.ts";
import { jsonNet } from "./json-net.ts";
import { massTransit } from "./masstransit.ts";
import { nestJs } from "./nestjs.ts";
import { nServiceBus } from "./nservicebus.ts";
import { protobufAny } from "./protobuf-any.ts";
import { rebus } from "./rebus.ts";
import { routingKey } from "./routing-key.ts";
import { snowplow } from "./snowplow.ts";
import { spring } from "./spring.ts";
import { symfony } from "./symfony.ts";

/** In order of precedence: frameworks' headers and envelopes, then tags in the payload, then the routing key. */
export const BUILT_IN_CONVENTIONS: readonly ProducerConvention[] = [
  cloudEvents,
  binaryCloudEvents,
  rabbitMqCloudEvents,
  kafkaCloudEvents,
  massTransit,
  nServiceBus,
  rebus,
  easyNetQ,
  axon,
  celery,
  spring,
  symfony,
  snowplow,
  nestJs,
  protobufAny,
  jackson,
  jsonNet,
  jacksonWrapperArray,
  jacksonWrapperObject,
  routingKey,
];
