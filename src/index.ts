export { ByteBudget } from "./base/byte-budget.ts";
export { type Fault, type FaultCode, FaultError } from "./base/fault.ts";
export type { Log } from "./base/log.ts";
export { type Problem, SetupError } from "./base/problems.ts";
export type { Extensions } from "./config/extensions.ts";
export type {
  Body,
  Codec,
  DecodeContext,
  Payload,
  Placement,
  SchemaFile,
  SchemaFiles,
  SentBody,
} from "./core/codecs/codec.ts";
export type { JavaInput, JavaReader } from "./core/codecs/java-reader.ts";
export type {
  ConventionContext,
  Envelope,
  Notation,
  OutgoingContent,
  ProducerConvention,
  Replacement,
  Wrapping,
} from "./core/conventions/convention.ts";
export {
  type Conversion,
  type Converter,
  type ConverterOptions,
  createConverter,
  type MessageInput,
  type Result,
} from "./core/converter.ts";
export { Decimal } from "./core/json/decimal.ts";
export { parseJson } from "./core/json/parse.ts";
export { stringifyJson } from "./core/json/stringify.ts";
export type { JsonObject, JsonValue } from "./core/json/value.ts";
export { createRegistry, defineType, type RegistryOptions, type TypeDefinition } from "./core/loading/define.ts";
export { type LoadOptions, loadRegistry } from "./core/loading/load.ts";
export type { HeaderValue, Message, MessageHeaders, MessageProperties, Tag } from "./core/messages/message.ts";
export type { Operation } from "./core/migrations/operation.ts";
export { type Directions, defineOperation, type FieldMove, type Transform } from "./core/migrations/operation.ts";
export { atField, atPath, fieldPathShape, pathShape, StepError } from "./core/migrations/paths.ts";
export type { FieldCheck } from "./core/registry/model.ts";
export type { Registry, TypeVersion } from "./core/registry/registry.ts";
export type { Finding } from "./io/finding.ts";
export { BatchWriter } from "./io/transports/batch-writer.ts";
export {
  type Delivery,
  type Destination,
  DestinationClosed,
  PublishRefused,
  type Sample,
  type SampleRequest,
  type Source,
  type SourceLimits,
  type Transport,
  type TransportContext,
} from "./io/transports/transport.ts";
export { type Handler, type HandlerContext, type Handlers, RetryableError } from "./planning/handlers.ts";
export { createProducer, type Producer, type ProducerOptions, type Receipt } from "./producer/producer.ts";
export type { SendOptions } from "./producer/tagged-message.ts";
export type { BuiltBy } from "./tooling/codegen/built-by.ts";
export type { WorkerEvents } from "./worker/events.ts";
export {
  createWorker,
  type Worker,
  type WorkerExtensions,
  type WorkerOptions,
} from "./worker/worker.ts";
export { createWrapper, type Wrapper, type WrapperOptions } from "./wrapper/wrapper.ts";
