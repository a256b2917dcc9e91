import type { VNode } from "preact";
import { Dialog } from "../ui/dialog.tsx";
import { PAGES } from "./pages.ts";

const KEYS = [
  ["/", "Search"],
  ["j k", "Next and previous row"],
  ["Enter", "Open the row"],
  ["x", "Tick the row"],
  ["r", "Replay, after a dry run"],
  ["a", "Archive or restore"],
  ["e", "Edit the message"],
  ["Ctrl Enter", "Try the message"],
] as const;

function KeyList({ keys }: { keys: readonly (readonly [string, string])[] }): VNode {
  return (
    <ul class="stack tight">
      {keys.map(([pressed, effect]) => (
        <li key={pressed} class="row">
          <span class="grow">{effect}</span>
          {pressed.split(" ").map((key) => (
            <kbd key={key}>{key}</kbd>
          ))}
        </li>
      ))}
    </ul>
  );
}

export function KeysDialog({ onClose }: { onClose(): void }): VNode {
  return (
    <Dialog title="Keys" onClose={onClose}>
      <div class="fields">
        <KeyList keys={KEYS} />
        <KeyList keys={PAGES.map(({ key, title }) => [`g ${key}`, title])} />
      </div>
    </Dialog>
  );
}
