import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Filter } from "../../failures/filter.ts";
import { queryOf, send } from "../api/client.ts";
import { announce } from "../api/events.ts";
import { useSession } from "../api/session.ts";
import { useAction } from "../api/use-action.ts";
import { counted } from "../format.ts";
import { Dialog } from "../ui/dialog.tsx";
import { FileButton } from "../ui/form.tsx";
import { ErrorNote, Note } from "../ui/states.tsx";

/** Export and import of message records. */
export function Transfer({ filter }: { filter: Filter }): VNode | undefined {
  const { withheld } = useSession();
  const action = useAction();
  const [result, setResult] = useState<{ imported: number; skipped: number }>();

  // A plain link could not carry the token.
  async function download(): Promise<void> {
    const href = URL.createObjectURL(await (await send(`/api/export${queryOf(filter)}`)).blob());
    Object.assign(document.createElement("a"), { href, download: "failures.ndjson" }).click();
    URL.revokeObjectURL(href);
  }

  async function upload(body: File): Promise<void> {
    const headers = { "content-type": "application/x-ndjson" };
    setResult(await (await send("/api/import", { method: "POST", headers, body })).json());
    announce("changed");
  }

  if (withheld) return undefined;
  const dismiss = (): void => action.run(async () => setResult(undefined));
  return (
    <>
      {action.isBusy && <span class="muted">Working…</span>}
      <FileButton label="Import" disabled={action.isBusy} onPick={(file) => action.run(() => upload(file))} />
      <button
        type="button"
        title="The failures that fit the filters, as message records"
        disabled={action.isBusy}
        onClick={() => action.run(download)}
      >
        Export
      </button>
      {action.error && (
        <Dialog title="The transfer failed" onClose={dismiss}>
          <ErrorNote error={action.error} />
        </Dialog>
      )}
      {result && (
        <Dialog title="Import finished" onClose={dismiss}>
          <Note tone={result.skipped > 0 ? "warn" : "good"}>
            {counted(result.imported, "message")} imported, {result.skipped} skipped.
          </Note>
        </Dialog>
      )}
    </>
  );
}
