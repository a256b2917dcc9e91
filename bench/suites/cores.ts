import { gitHubSet } from "../../conformance/github-set.ts";
import { folderOf } from "../processes.ts";
import { type Load, peer, upcaster, withRabbit } from "../rabbit.ts";
import { RATE, race, type Suite } from "../rounds.ts";

/** GitHub's payloads, each validated, given a field in a version 2, validated again and written. */
export const cores: Suite = async ({ rounds, size, data }) => {
  if (data === undefined) return console.log("Skipped: it needs --data.");
  const { files, payloads } = gitHubSet(data);
  const withV2: Record<string, unknown> = { ...files };
  for (const { type } of payloads) {
    withV2[`${type}/v2.schema.json`] = { $ref: "v1.schema.json" };
    withV2[`${type}/v2.migration.json`] = [{ op: "default", path: "/sender/site_admin", value: false }];
  }
  const schemas = folderOf(withV2);
  const load: Load = {
    count: 40_000 * size,
    messageOf: (number) => payloads[number % payloads.length] as (typeof payloads)[number],
  };
  await withRabbit(async (rabbit) => {
    const { ratio } = await race(
      {
        "Byte relay": () => rabbit.throughput(peer("relay"), load),
        "1 process": () => rabbit.throughput(upcaster({ schemas }), load),
        "2 processes": () => rabbit.throughput(upcaster({ schemas, processes: 2 }), load),
      },
      rounds,
    );
    ratio(RATE, "2 processes", "1 process");
  });
};
