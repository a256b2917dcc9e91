import { currentBudget } from "../../json/budget.ts";
import type { Format } from "../format.ts";
import { Form } from "./forms.ts";
import { Layout } from "./layout.ts";
import { readMsgpack } from "./reader.ts";
import { writeMsgpack } from "./writer.ts";

export const msgpackFormat: Format = {
  decode: ({ message, bytes }, { limits, options }) => [
    { message, data: readMsgpack(bytes, limits, options?.nonFinite ?? "fail"), needsOrigins: true },
  ],
  encode: (data, { schema }, sent, placement) =>
    currentBudget().briefly(() => {
      const form = sent && new Form();
      if (sent) readMsgpack(sent.body.bytes, sent.context.limits, "null", form);
      return writeMsgpack(data, schema, new Layout(data, placement, form));
    }),
};
