import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { useGroups } from "../api/groups.tsx";
import { useSession } from "../api/session.ts";
import { countIn } from "../causes/groups.ts";
import { brief, sum } from "../format.ts";
import { link } from "../router.ts";
import { Icon } from "../ui/icon.tsx";
import { FleetSwitch } from "./fleet-switch.tsx";
import { KeysDialog } from "./keys-dialog.tsx";
import { PAGES } from "./pages.ts";
import { SettingsDialog } from "./settings-dialog.tsx";

export function Sidebar({ current }: { current: string }): VNode {
  const { name, role } = useSession();
  const groups = useGroups();
  const unresolved = sum(groups.data?.map((group) => countIn(group)) ?? []);
  const [dialog, setDialog] = useState<"keys" | "settings">();
  return (
    <header class="sidebar">
      <a class="brand" href={link("overview")}>
        <img src="./icon.svg" alt="" width="30" height="30" />
        <span>
          <strong>Upcaster</strong>
          <small class="cut">
            {name}
            {role === "viewer" && " · read-only"}
          </small>
        </span>
      </a>
      <FleetSwitch page={current} />
      <nav aria-label="Pages">
        {PAGES.map((page) => (
          <a key={page.name} href={link(page.name)} aria-current={page.name === current ? "page" : undefined}>
            <Icon name={page.name} />
            {page.title}
            {page.name === "failures" && unresolved > 0 && <span class="badge bad">{brief(unresolved)}</span>}
          </a>
        ))}
      </nav>
      <div class="tools">
        <button type="button" class="wide-only" data-key="?" onClick={() => setDialog("keys")}>
          <Icon name="keys" />
          Keys
          <kbd>?</kbd>
        </button>
        <button type="button" onClick={() => setDialog("settings")}>
          <Icon name="settings" />
          Settings
        </button>
      </div>
      {dialog === "keys" && <KeysDialog onClose={() => setDialog(undefined)} />}
      {dialog === "settings" && <SettingsDialog onClose={() => setDialog(undefined)} />}
    </header>
  );
}
