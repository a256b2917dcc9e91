export type { Body, Codec, DecodeContext, Payload, Tag } from "./codecs/codec.ts";
export type { JavaInput, JavaReader } from "./codecs/java/reader.ts";
export { type Fault, type FaultCode, FaultError } from "./fault.ts";
export { Decimal } from "./json/decimal.ts";
export { parseJson } from "./json/parse.ts";
export { stringifyJson } from "./json/stringify.ts";
export type { JsonObject, JsonValue } from "./json/value.ts";
export type { Log } from "./log.ts";
export type { HeaderValue, Message, MessageHeaders, MessageProperties } from "./messages/message.ts";
export type { Operation } from "./migrations/operation.ts";
export type { FieldCheck } from "./models/model.ts";
export {
  type Conversion,
  type Converter,
  type ConverterOptions,
  createConverter,
  type MessageInput,
  type Result,
} from "./pipeline/converter.ts";
export { type Problem, SetupError } from "./problems.ts";
export type { ConventionContext, Envelope, ProducerConvention } from "./producers/convention.ts";
export { createRegistry, defineType, type RegistryOptions, type TypeDefinition } from "./registry/define.ts";
export { type LoadOptions, loadRegistry } from "./registry/load.ts";
export type { Registry } from "./registry/registry.ts";
export { createProducer, type Producer, type ProducerOptions, type Receipt } from "./sending/producer.ts";
export type { SendOptions } from "./sending/tagged-message.ts";
export type { BuiltBy } from "./tooling/codegen/built-by.ts";
export {
  type Delivery,
  type Destination,
  DestinationClosed,
  PublishRefused,
  type Source,
  type SourceLimits,
  type Transport,
  type TransportContext,
} from "./transports/transport.ts";
export { type Handler, type HandlerContext, type Handlers, RetryableError } from "./worker/handlers.ts";
export {
  createWorker,
  type Worker,
  type WorkerEvents,
  type WorkerExtensions,
  type WorkerOptions,
} from "./worker/worker.ts";
