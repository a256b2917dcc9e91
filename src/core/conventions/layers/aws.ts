import { mapMembers } from "../../json/members.ts";
import { isJsonObject, type JsonObject, type JsonValue } from "../../json/value.ts";
import { cannotHold, tagsOf, textAt } from "../convention.ts";
import { envelopeHeaders } from "../envelope-headers.ts";
import { declaring, type LayerConvention } from "./layer.ts";

/** They are about the delivery that has just ended. Whoever has the URL can end the subscription. */
const NOT_CARRIED = /^(?:Message|MessageAttributes|Signature|SignatureVersion|SigningCertURL|UnsubscribeURL)$/i;

/** A notification without raw delivery. SNS has no field for a type, so several places are tried. */
export const sns: LayerConvention = {
  name: "sns",
  read({ data }, { knows }) {
    const topic = textAt(data, "TopicArn");
    if (!topic || !isJsonObject(data) || data.Type !== "Notification" || typeof data.Message !== "string")
      return undefined;
    const attributes = isJsonObject(data.MessageAttributes) ? data.MessageAttributes : {};
    const values = mapMembers(attributes, (each) => (isJsonObject(each) ? (each.Value ?? null) : each)) as JsonObject;
    const subject = textAt(data, "Subject");
    const name = textAt(values, "type") ?? (subject && knows(subject) ? subject : topic.replace(/^.*:|\.fifo$/g, ""));
    const others = Object.fromEntries(Object.entries(data).filter(([field]) => !NOT_CARRIED.test(field)));
    return {
      tags: tagsOf(name),
      // A name that the message itself has, even an unknown one, outranks these.
      confidence: knows(name) ? "hint" : "likely",
      path: ["Message"],
      isDescribedBy: declaring(["Message", "TopicArn"], data),
      open: () => ({ data: data.Message as string }),
      close({ data: message, rename, header }) {
        const restated = (attribute: JsonValue, key: string | number): JsonValue =>
          mapMembers(attribute, (value, field) => {
            if (field !== "Value") return value;
            return key === "type" && typeof value === "string" ? rename(value) : header(String(key), value);
          });
        if (values.type === undefined && name !== subject && rename(name) !== name)
          cannotHold("SNS", "a topic whose name states no version", "Have the type sent as the attribute type.");
        if (typeof message !== "string")
          cannotHold("SNS", "text for a Message that was text", "Give the destination another output.");
        return mapMembers(data, (value, field) => {
          if (field === "Message") return message;
          if (field === "MessageAttributes") return mapMembers(value, restated);
          return field === "Subject" && value === name ? rename(name) : value;
        });
      },
      messageId: textAt(data, "MessageId"),
      idScope: topic,
      headers: { ...envelopeHeaders(values), ...envelopeHeaders(others, (field) => `sns_${field}`) },
      outdatedHeaders: values.type ? /^type$/ : name === subject ? /^sns_Subject$/ : undefined,
    };
  },
};

export const eventBridge: LayerConvention = {
  name: "eventbridge",
  read({ data }) {
    const name = textAt(data, "detail-type");
    if (!name || !isJsonObject(data) || data.detail === undefined || typeof data.source !== "string") return undefined;
    const { detail, "detail-type": _name, ...others } = data;
    return {
      tags: tagsOf(name),
      path: ["detail"],
      namePaths: ["/detail-type"],
      isDescribedBy: declaring(["detail", "detail-type"], data),
      open: () => ({ data: detail }),
      close: ({ data: payload, rename }) => ({ ...data, "detail-type": rename(name), detail: payload }),
      messageId: textAt(data, "id"),
      idScope: data.source,
      headers: envelopeHeaders(others, (field) => `eventBridge_${field}`),
    };
  },
};
