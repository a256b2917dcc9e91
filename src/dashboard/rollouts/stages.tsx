import type { VNode } from "preact";
import { deliveriesNeeded, stageDeliveries } from "../../rollouts/deliveries.ts";
import type { Report, Rollout } from "../../rollouts/shapes.ts";
import { count, counted, span, sum } from "../format.ts";
import { Bar } from "../ui/bar.tsx";
import { isUnderWay, OUTCOME_NAMES, OUTCOMES } from "./outcomes.ts";

function state({ stage, state }: Rollout, index: number): string {
  if (index > stage) return state === "completed" || state === "rolled-back" ? "skipped" : "ahead";
  if (index < stage || state === "completed") return "passed";
  return state === "rolled-back" ? "stopped" : "current";
}

/** Each stage, with a chart of its outcomes that fills as it nears its minimum of messages. */
export function Stages({ rollout, report }: { rollout: Rollout; report: Report }): VNode {
  const { stageMessages, stageSeconds, maxFailingPercent } = rollout.settings;
  const minimums = [stageMessages > 0 && counted(stageMessages, "message"), stageSeconds > 0 && `${stageSeconds} s`];
  const least = minimums.filter(Boolean).join(" and ");
  return (
    <div class="stack tight">
      <ol class="stages">
        {rollout.percents.map((share, index) => {
          const parts = OUTCOME_NAMES.map((name) => [OUTCOMES[name].tone, report.stages[index]?.[name] ?? 0] as const);
          const compared = sum(parts.map(([, value]) => value));
          const { confirmed, failed } = stageDeliveries(report, index).candidate;
          const needed = deliveriesNeeded(rollout, index);
          const isCurrent = index === rollout.stage && isUnderWay(rollout);
          return (
            <li key={share} class={state(rollout, index)} aria-current={isCurrent ? "step" : undefined}>
              <div class="row">
                <strong class="grow">{share === 0 ? "Shadow" : `${share}%`}</strong>
                <small>
                  {isCurrent ? span(Math.max(0, Date.now() - rollout.stageStartedAt)) : state(rollout, index)}
                </small>
              </div>
              <Bar label={`${count(compared)} compared`} parts={parts} whole={Math.max(compared, stageMessages)} />
              <small>{count(compared)} compared</small>
              {share === 0 ? (
                <small>Delivers nothing</small>
              ) : (
                <small>
                  {count(confirmed)}
                  {confirmed < needed && ` of ${count(needed)}`} delivered
                  {failed > 0 && <strong class="toned bad">, {count(failed)} failed</strong>}
                </small>
              )}
            </li>
          );
        })}
      </ol>
      <small>
        {least && `A stage takes at least ${least}. `}
        {maxFailingPercent === 0
          ? "One newly failing message rolls it back."
          : `More than ${maxFailingPercent}% newly failing rolls it back.`}
      </small>
    </div>
  );
}
