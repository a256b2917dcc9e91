import type { VNode } from "preact";
import type { OutputOf } from "../../ops/contract.ts";
import { SLOW_MS, useQuery } from "../api/use-query.ts";
import { counted, tag } from "../format.ts";
import { link } from "../router.ts";
import { StateBadge } from "../ui/badge.tsx";
import { Code, InlineJson } from "../ui/code.tsx";
import { Facts } from "../ui/facts.tsx";
import { Card } from "../ui/layout.tsx";
import { Loaded } from "../ui/states.tsx";
import { Time } from "../ui/time.tsx";
import { type Usage, usageByVersion } from "./usage.ts";

type Version = OutputOf<"type">["versions"][number];

export function TypeView({ name }: { name: string }): VNode {
  const type = useQuery("type", { id: name }, 5000);
  const usages = usageByVersion(useQuery("traffic", {}, SLOW_MS).data ?? []);
  return (
    <div class="stack">
      <Loaded query={type}>
        {({ name, description, aliases, hasModel, versions }) => (
          <>
            <div class="card padded stack tight">
              <h2 class="large">{name}</h2>
              {description && <p class="muted">{description}</p>}
              <Facts
                facts={Object.entries({
                  "Also known as": aliases.length > 0 && <code>{aliases.join(", ")}</code>,
                  "Built as": hasModel ? "its model" : "plain data",
                })}
              />
            </div>
            {versions
              .map((version, index) => (
                <VersionCard
                  key={version.version}
                  type={name}
                  version={version}
                  before={versions[index - 1]}
                  isNewest={index === versions.length - 1}
                  usage={usages.get(tag({ type: name, version: version.version }))}
                />
              ))
              .reverse()}
          </>
        )}
      </Loaded>
    </div>
  );
}

interface VersionProps {
  type: string;
  version: Version;
  before?: Version;
  isNewest: boolean;
  usage?: Usage;
}

function VersionCard({ type, version: shown, before, isNewest, usage }: VersionProps): VNode {
  const { version, status, fields, steps, schema, irreversible } = shown;
  const hint = (
    <span class="row">
      {isNewest && <span class="badge info">Newest</span>}
      {status !== "current" && <StateBadge state={status} />}
      {usage && (
        <span>
          {counted(usage.count, "message")}, last seen <Time at={usage.lastSeenAt} />
        </span>
      )}
    </span>
  );
  const tryIt = link("playground", undefined, { type: tag({ type, version }) });
  return (
    <Card title={`Version ${version}`} hint={hint} actions={<a href={tryIt}>Try a message →</a>}>
      <div class="padded stack">
        {fields.length > 0 && (
          <div>
            <h3>Fields</h3>
            <div class="row values">
              {fields.map(({ name, required }) => (
                <span key={name} class="chip">
                  <code class="cut">{name}</code>
                  {!required && <small>optional</small>}
                </span>
              ))}
            </div>
          </div>
        )}
        {before && (
          <div>
            <h3>Migration from version {before.version}</h3>
            {steps.length === 0 && <p class="muted">The data stays the same.</p>}
            <ol class="operations">
              {steps.map((step, index) => (
                <li key={index}>
                  <InlineJson text={step} />
                </li>
              ))}
            </ol>
            {irreversible && <p class="toned warn">No way back down: {irreversible}</p>}
          </div>
        )}
        {schema !== undefined && (
          <details>
            <summary>Schema</summary>
            <Code excerpt={{ text: schema.trimEnd(), isCut: false }} isJson={/^\s*[[{]/.test(schema)} />
          </details>
        )}
      </div>
    </Card>
  );
}
