import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Fault } from "../../base/fault.ts";
import type { InspectedItem, Inspection } from "../../core/inspection/inspection.ts";
import { size, tag } from "../format.ts";
import { Code } from "../ui/code.tsx";
import { Facts } from "../ui/facts.tsx";
import { Empty, Note } from "../ui/states.tsx";
import { FaultNote } from "./fault-note.tsx";
import { Steps } from "./steps.tsx";

interface InspectionProps {
  inspection: Inspection;
  /** A fault that the page shows already. */
  known?: Fault;
  showsResultFirst?: boolean;
}

export function InspectionView({ inspection, known, showsResultFirst }: InspectionProps): VNode {
  const { items } = inspection;
  const [chosenItem, setChosenItem] = useState<number>();
  const [chosenTab, setChosenTab] = useState<string>();
  const firstFailing = items.findIndex(({ fault }) => fault);
  const index = chosenItem !== undefined && chosenItem < items.length ? chosenItem : Math.max(0, firstFailing);
  const item = items[index];
  const tabs = Object.entries({
    Decoded: item?.decoded && <Code excerpt={item.decoded} />,
    Raw: <Raw raw={inspection.raw} />,
    Headers: <Headers {...inspection} />,
    Result: item?.output && <Code excerpt={item.output} />,
  }).filter(([, content]) => content);
  const named = (wanted: unknown): (typeof tabs)[number] | undefined => tabs.find(([name]) => name === wanted);
  const [current, content] = named(chosenTab) ?? named(showsResultFirst && "Result") ?? tabs[0] ?? [];
  return (
    <>
      {items.length > 1 && (
        <select
          aria-label="Message of the batch"
          value={index}
          onChange={(event) => setChosenItem(Number(event.currentTarget.value))}
        >
          {items.map(({ fault }, pageLocation) => (
            <option key={pageLocation} value={pageLocation}>
              Message {pageLocation + 1} of the batch: {fault?.code ?? "passes"}
            </option>
          ))}
        </select>
      )}
      {inspection.isUnread && (
        <Note tone="info" title="The body is not decoded here">
          It has ended a process before. <code>upcaster failures show --reveal</code> decodes it in a process of its
          own.
        </Note>
      )}
      {item && <Verdict item={item} known={known} />}
      <section class="card" aria-label="Message">
        <div class="tabs">
          {tabs.map(([name]) => (
            <button key={name} type="button" aria-current={name === current} onClick={() => setChosenTab(name)}>
              {name}
            </button>
          ))}
          <small>{size(inspection.raw.bytes)}</small>
        </div>
        {content}
      </section>
      {item && item.steps.length > 0 && <Steps item={item} />}
    </>
  );
}

function Verdict({ item, known }: { item: InspectedItem; known?: Fault }): VNode | undefined {
  const { fault, type, fromVersion, version, ending } = item;
  if (fault) {
    const isKnown = fault.code === known?.code && fault.message === known.message;
    return isKnown ? undefined : <FaultNote fault={fault} lead={known && "With today's registry: "} />;
  }
  return (
    <Note tone="good" title="It passes today's registry">
      {fromVersion !== version && `Sent at version ${fromVersion}. `}
      {ending
        ? `A step ${ending === "discarded" ? "discards it" : "replaces it with other messages"}.`
        : `It comes out as ${tag({ type, version })}.`}
    </Note>
  );
}

function Raw({ raw }: Pick<Inspection, "raw">): VNode {
  if (raw.form !== "withheld") return <Code excerpt={raw} isJson={false} />;
  return (
    <Empty icon="info" title="The raw body is withheld">
      It may hold sensitive values that cannot be masked.
    </Empty>
  );
}

function Headers({ properties, headers }: Inspection): VNode {
  return (
    <div class="padded stack tight">
      {Object.entries({ Properties: properties, Headers: headers }).map(([title, values]) => (
        <div key={title}>
          <h3>{title}</h3>
          {Object.keys(values).length === 0 && <p class="muted">None</p>}
          <div class="mono">
            <Facts facts={Object.entries(values)} />
          </div>
        </div>
      ))}
    </div>
  );
}
