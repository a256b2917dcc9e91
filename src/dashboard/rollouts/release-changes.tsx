import type { VNode } from "preact";
import type { ReleaseChange, ReleaseDetail } from "../../rollouts/shapes.ts";
import { capital, counted } from "../format.ts";
import type { Tone } from "../ui/badge.tsx";
import { Capped } from "../ui/capped.tsx";
import { Differences } from "../ui/differences.tsx";
import { Card } from "../ui/layout.tsx";

const TONES: Record<ReleaseChange["change"], Tone> = { added: "good", changed: "warn", removed: "bad" };
/** Up to this many differences are shown without a click. */
const FEW = 3;

export function ReleaseChanges({ detail: { active, changes } }: { detail: ReleaseDetail }): VNode {
  return (
    <Card
      title="What it changes"
      hint={
        active && (
          <>
            against the active release <code>{active}</code>
          </>
        )
      }
    >
      {changes.length === 0 && <p class="padded muted">Nothing differs.</p>}
      <Capped items={changes} limit={6}>
        {(shown) => (
          <ul class="changes">
            {shown.map(({ change, part, subject, differences }) => (
              <li key={`${part} ${subject}`}>
                <span class={`badge ${TONES[change]}`}>{capital(change)}</span>
                <span>
                  {capital(part)} <code>{subject}</code>
                </span>
                {differences.length > 0 && (
                  <details open={differences.length <= FEW}>
                    <summary>{counted(differences.length, "difference")}</summary>
                    <Differences differences={differences} />
                  </details>
                )}
              </li>
            ))}
          </ul>
        )}
      </Capped>
    </Card>
  );
}
