import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { OutputOf } from "../../ops/contract.ts";
import { call } from "../api/client.ts";
import { useIsOperator } from "../api/session.ts";
import { useAction } from "../api/use-action.ts";
import { SLOW_MS, useQuery } from "../api/use-query.ts";
import { counted, size } from "../format.ts";
import { Card } from "../ui/layout.tsx";
import { ErrorNote, Loaded, Note } from "../ui/states.tsx";

/** For every page. */
export function RoomBanner(): VNode | undefined {
  const warning = useQuery("store", {}, SLOW_MS).data?.warning;
  return warning ? <Note tone="warn">{warning}</Note> : undefined;
}

export function StoreCard(): VNode {
  return (
    <Card title="Store">
      <div class="padded">
        <Loaded query={useQuery("store", {}, SLOW_MS)}>
          {({ bytes, freeBytes }) => (
            <p>
              {bytes === undefined
                ? "Redis does not show its memory use to this user."
                : `It holds ${size(bytes)}, ${freeBytes === undefined ? "and no limit is known" : `and ${size(freeBytes)} is left`}.`}
            </p>
          )}
        </Loaded>
      </div>
    </Card>
  );
}

export function NotificationsCard(): VNode {
  const webhooks = useQuery("notifications", {}).data?.webhooks;
  const [results, setResults] = useState<OutputOf<"testNotifications">>([]);
  const { run, isBusy, error } = useAction();
  async function send(): Promise<void> {
    setResults([]);
    setResults(await call("testNotifications", {}));
  }
  const button = useIsOperator() && Boolean(webhooks) && (
    <button type="button" class="small" disabled={isBusy} onClick={() => run(send)}>
      Send a test
    </button>
  );
  return (
    <Card title="Notifications" actions={button}>
      <div class="padded stack">
        {webhooks === 0 && (
          <p>
            Nobody is told of trouble. Add a webhook under <code>notifications</code> in the config.
          </p>
        )}
        {Boolean(webhooks) && <p>Trouble is reported to {counted(webhooks ?? 0, "webhook")}.</p>}
        {results.map(({ webhook, ok, error: reason }) => (
          <Note key={webhook} tone={ok ? "good" : "bad"}>
            <code>{webhook}</code> {ok ? "accepted the test." : `did not get the test: ${reason}.`}
          </Note>
        ))}
        <ErrorNote error={error} />
      </div>
    </Card>
  );
}
