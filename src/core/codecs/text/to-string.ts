import { FaultError } from "../../../base/fault.ts";
import { currentBudget, OverBudget } from "../../json/budget.ts";
import { shorten } from "../../json/stringify.ts";
import { isJsonObject, type JsonValue } from "../../json/value.ts";
import type { Codec } from "../codec.ts";
import { CLASS_OPENING, NestedText } from "./nested.ts";
import { type Guide, guideFor, NO_GUIDE } from "./schema-guide.ts";

/** One object as a record, Lombok, Guava, Commons Lang or an IDE's `toString()` prints it. */
export const toStringCodec: Codec = {
  name: "tostring",
  mediaTypes: ["text/x-java-tostring"],
  recognises: (body) => classNameOf(body.text().trim()) !== undefined,
  decode(body, context) {
    const text = body.text().trim();
    const name = classNameOf(text) as string;
    const read = (guide: Guide): JsonValue => {
      const data = new NestedText(text, context, guide === NO_GUIDE, context.registry !== undefined).read(guide, []);
      if (isJsonObject(data) || guide.isTyped) return data;
      throw new FaultError("UNDECODABLE", `The text starts like ${shorten(name)}[field=value], but does not end so`, {
        remedy: "Check that the text is whole, and that nothing follows its closing bracket.",
      });
    };
    let data: JsonValue = null;
    try {
      data = currentBudget(context.limits).sketch(() => read(NO_GUIDE));
    } catch (thrown) {
      // The schema may settle what is ambiguous without it.
      if (!context.registry || thrown instanceof OverBudget) throw thrown;
    }
    return [{ message: body.message, data, tag: { name }, readAs: ({ schema }) => read(guideFor(schema)) }];
  },
};

function classNameOf(text: string): string | undefined {
  CLASS_OPENING.lastIndex = 0;
  const name = CLASS_OPENING.exec(text)?.[1];
  const rest = text.slice(CLASS_OPENING.lastIndex);
  return /^(?:\s*[\p{L}_$][\p{L}\p{N}_$]*=|[\])}]$)/u.test(rest) && /[\])}]/.test(text.at(-1) ?? "") ? name : undefined;
}
