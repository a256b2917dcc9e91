import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Excerpt, InspectedItem } from "../../core/inspection/inspection.ts";
import { counted } from "../format.ts";
import { Code, InlineJson } from "../ui/code.tsx";
import { Differences } from "../ui/differences.tsx";
import { Card } from "../ui/layout.tsx";

export function Steps({ item: { steps, decoded, fromVersion } }: { item: InspectedItem }): VNode {
  return (
    <Card title="Migration steps" hint={fromVersion && `from version ${fromVersion}, with today's registry`}>
      <ol class="steps">
        {steps.map((step, index) => (
          <Step key={index} step={step} before={index === 0 ? decoded : steps[index - 1]?.after} />
        ))}
      </ol>
    </Card>
  );
}

function Step({ step, before }: { step: InspectedItem["steps"][number]; before?: Excerpt }): VNode {
  const { toVersion, operation, differences, after, isSkipped, emitted, ends } = step;
  const [isOpen, setIsOpen] = useState(false);
  const goesOnAs = ends ? undefined : after;
  return (
    <li class="stack tight">
      <div class="operation">
        <span class={`badge ${!after ? "bad" : isSkipped ? "plain" : "info"}`}>to v{toVersion}</span>
        <InlineJson text={operation} />
      </div>
      {!after && <p class="toned bad">This step failed.</p>}
      {after && differences.length === 0 && !emitted?.count && !ends && (
        <p class="muted">{isSkipped ? "Skipped: its condition is false." : "Nothing changed."}</p>
      )}
      {ends && !emitted && <p>The message is discarded here.</p>}
      {emitted && emitted.count > 0 && (
        <p>
          {ends ? "The message becomes" : "It also makes"} {counted(emitted.count, "message")} of{" "}
          <code>{emitted.type}</code>
          {emitted.count > emitted.first.length && `, starting with these ${emitted.first.length}`}:
        </p>
      )}
      {emitted?.first.map((excerpt, index) => (
        <Code key={index} excerpt={excerpt} />
      ))}
      {differences.length > 0 && <Differences differences={differences} />}
      <details onToggle={(event) => setIsOpen(event.currentTarget.open)}>
        <summary>{goesOnAs ? "Before and after" : "Before"}</summary>
        {isOpen && (
          <div class="side-by-side">
            {Object.entries({ Before: before, After: goesOnAs }).map(
              ([title, excerpt]) =>
                excerpt && (
                  <div key={title}>
                    <h3>{title}</h3>
                    <Code excerpt={excerpt} />
                  </div>
                ),
            )}
          </div>
        )}
      </details>
    </li>
  );
}
