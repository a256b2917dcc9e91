import { SECRETS } from "../../model/content.ts";
import { firstComplaint, type Rule } from "../rule.ts";

/** The text, and whatever base64 or a hex dump in it stands for. */
function matchingVersions(text: string): string {
  const decoded = [
    ...(text.match(/[A-Za-z0-9+/]{40,}/g) ?? []).map((run) => Buffer.from(run, "base64")),
    ...(text.match(/(?:[0-9a-f]{2} ?){16,}/g) ?? []).map((run) => Buffer.from(run.replaceAll(" ", ""), "hex")),
  ];
  return [text, ...decoded].join("\n");
}

export const nothingShown: Rule = {
  promise: "no marked value is shown",
  shown(_ledger, text, where, marks) {
    const all = marks.length > 0 ? matchingVersions(text) : "";
    return firstComplaint(marks, (field) => {
      const at = SECRETS[field]?.exec(all)?.index;
      return at !== undefined && `${where} shows a ${field}: …${all.slice(Math.max(0, at - 80), at + 40)}…`;
    });
  },
};
