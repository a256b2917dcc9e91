import { type Fault, faultOf } from "../base/fault.ts";
import { DEFAULT_LIMITS } from "../base/limits.ts";
import { OperatorError } from "../base/operator-error.ts";
import { BUILT_IN_CODECS } from "../core/codecs/built-in.ts";
import { bySchemaCodec } from "../core/codecs/on-demand.ts";
import type { Conversion } from "../core/converter.ts";
import { withBudget } from "../core/json/budget.ts";
import { type CoreExtensions, extensionsOf } from "../core/loading/extensions.ts";
import { Findings } from "../core/masking/findings.ts";
import { Mask } from "../core/masking/mask.ts";
import { SensitivePaths } from "../core/masking/sensitive-paths.ts";
import { VERSION_HEADER } from "../core/messages/message.ts";
import { type MessageRecord, toRecord } from "../core/messages/record.ts";
import { getVersion, type Registry } from "../core/registry/registry.ts";

type Encoded = { ok: true; body: Buffer; record: MessageRecord } | { ok: false; error: Fault };

/** Writes results as a destination with that `format` would. Throws an OperatorError when there is no such format. */
export function encoderFor(
  format: string,
  registry: Registry,
  given: CoreExtensions = {},
): (result: Conversion) => Encoded {
  const codecs = [...(extensionsOf(registry).codecs ?? []), ...(given.codecs ?? []), ...BUILT_IN_CODECS];
  const encoders = codecs.filter((codec) => codec.encode && codec !== bySchemaCodec);
  const codec = encoders.find(({ name }) => name === format);
  if (!codec) {
    const names = new Set(encoders.map(({ name }) => name));
    throw new OperatorError("invalid", `--format: expected one of ${[...names].join(", ")}`);
  }
  const paths = new SensitivePaths([registry]);
  return ({ type, version, messageId, data }) => {
    try {
      const target = getVersion(registry.get(type).type, version);
      codec.checkWritable?.(target);
      const body = withBudget(DEFAULT_LIMITS, () => codec.encode?.(data, target) as Buffer);
      const properties = { type, contentType: codec.mediaTypes[0], messageId };
      return { ok: true, body, record: toRecord({ body, properties, headers: { [VERSION_HEADER]: version } }) };
    } catch (thrown) {
      const mask = new Mask(paths, new Findings().collect(data, paths));
      return { ok: false, error: mask.fault({ ...faultOf(thrown, "PUBLISH_FAILED"), type, version }) };
    }
  };
}
