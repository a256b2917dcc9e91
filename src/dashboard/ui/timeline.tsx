import type { ComponentChildren, VNode } from "preact";
import { Capped } from "./capped.tsx";
import { Time } from "./time.tsx";

export interface Happened {
  at: number;
  title: ComponentChildren;
  by?: string;
  detail?: string;
}

export function Timeline({ entries }: { entries: readonly Happened[] }): VNode {
  return (
    <Capped items={entries} limit={8}>
      {(shown) => (
        <ol class="timeline padded">
          {shown.map(({ at, title, by, detail }, index) => (
            <li key={index}>
              <strong>{title}</strong>
              <small class="cut">
                {by && `by ${by} · `}
                <Time at={at} />
              </small>
              {detail && <p>{detail}</p>}
            </li>
          ))}
        </ol>
      )}
    </Capped>
  );
}
