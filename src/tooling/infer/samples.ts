import { type Fault, faultOf } from "../../base/fault.ts";
import { checkShape, type Problem, SetupError } from "../../base/problems.ts";
import { BUILT_IN_CODECS } from "../../core/codecs/built-in.ts";
import type { DecodeContext, Payload } from "../../core/codecs/codec.ts";
import type { Envelope } from "../../core/conventions/convention.ts";
import { decodeText } from "../../core/messages/charset.ts";
import { headerText, type Message, VERSION_HEADER } from "../../core/messages/message.ts";
import { decode, onlyPayload } from "../../core/pipeline/decode.ts";
import { Envelopes, opened } from "../../core/pipeline/envelopes.ts";
import { FRAMEWORK_KEYS } from "../../core/pipeline/identify.ts";
import { type PipelineOptionsInput, pipelineOptionsShape } from "../../core/pipeline/options.ts";
import { splitVersionedName } from "../../core/registry/version.ts";
import { dataWithoutSchema } from "../without-schema.ts";
import { Tally } from "./tally.ts";

/** Counts payloads as a worker's schema would see them: decoded, out of their envelopes and with only the tags that differ. */
export class Samples {
  /** By tag, `Name` or `Name@version`. Those with none are under the empty name. */
  readonly tallies = new Map<string, Tally>();
  /** The tags that `only` left out. */
  readonly skipped = new Set<string>();
  readonly #context: DecodeContext;
  readonly #envelopes: Envelopes;
  readonly #only: string | undefined;

  /** Throws a SetupError for wrong options. */
  constructor(reading: PipelineOptionsInput, only?: string) {
    const problems: Problem[] = [];
    const options = checkShape(pipelineOptionsShape, reading, { file: "options" }, problems);
    if (!options) throw new SetupError(problems);
    this.#context = { limits: options.limits, options };
    this.#only = only;
    this.#envelopes = new Envelopes([], options.tag.producer, {
      limits: options.limits,
      knows: (name) => name === only,
      decode: (body, contentType) =>
        onlyPayload(decode({ body, properties: { contentType }, headers: {} }, BUILT_IN_CODECS, this.#context)),
    });
    if (this.#envelopes.problems.length > 0) {
      throw new SetupError(this.#envelopes.problems.map((message) => ({ file: "--producer", message })));
    }
  }

  /** Returns a fault for the message, or for each item of a batch, that could not be read. */
  add(message: Message, maySplit = true): Fault[] {
    const readItem = (payload: Payload): Fault[] => {
      const items = maySplit ? this.#envelopes.split(payload) : undefined;
      if (!items) this.#count(payload);
      return items?.flatMap((item) => this.add(item, false)) ?? [];
    };
    return caught(() =>
      decode(message, BUILT_IN_CODECS, this.#context).flatMap((payload) => caught(() => readItem(payload))),
    );
  }

  /** As `add`, for a body of text that holds one sample a line. */
  addLines(file: Message): Fault[] {
    const addLine = (line: string, index: number): Fault[] =>
      (line.trim() === "" ? [] : this.add({ ...file, body: Buffer.from(line) })).map((fault) => ({
        ...fault,
        message: `Line ${index + 1}: ${fault.message}`,
      }));
    return caught(() =>
      decodeText(file.body, this.#context.options?.charset)
        .split(/\r\n?|\n/)
        .flatMap(addLine),
    );
  }

  #count(payload: Payload): void {
    const all = this.#envelopes.read(payload);
    const wrapper = all.find(({ open }) => open);
    // A tag that may be ordinary data does not sort the samples.
    const telling = all.find(({ tags, confidence = "certain" }) => tags.length > 0 && confidence === "certain");
    const tag = tagOf(payload, wrapper ?? telling);
    if (this.#only !== undefined && this.#only !== tag && this.#only !== splitVersionedName(tag).name) {
      this.skipped.add(tag);
      return;
    }
    const remedy =
      "Copy the producer's .proto or .avsc into the registry, as v1.proto or v1.avsc. It needs no inferring.";
    const data = dataWithoutSchema(opened(payload, wrapper ?? telling, all), remedy);
    if (!this.tallies.has(tag)) this.tallies.set(tag, new Tally());
    const tagKeys = [...FRAMEWORK_KEYS, ...all.flatMap(({ tagKey }) => tagKey?.name ?? [])];
    this.tallies.get(tag)?.add(data, this.#envelopes.isOff && !payload.tag ? [] : tagKeys);
  }
}

function caught(read: () => Fault[]): Fault[] {
  try {
    return read();
  } catch (thrown) {
    return [faultOf(thrown, "UNDECODABLE")];
  }
}

function tagOf({ message: { properties, headers }, tag }: Payload, envelope: Envelope | undefined): string {
  const stated = tag ?? envelope?.tags[0];
  const { name, version } = splitVersionedName(stated?.name ?? properties.type ?? "");
  const written = version ?? headerText(headers, VERSION_HEADER) ?? stated?.version;
  return name && written !== undefined ? `${name}@${written}` : name;
}
