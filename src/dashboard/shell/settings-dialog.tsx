import type { VNode } from "preact";
import { useSession } from "../api/session.ts";
import { currentToken, forgetTokens } from "../api/tokens.ts";
import { saved } from "../saved.ts";
import { Dialog } from "../ui/dialog.tsx";
import { Facts } from "../ui/facts.tsx";
import { Field } from "../ui/form.tsx";
import { applyTheme } from "./theme.ts";

export function NameField(): VNode {
  return (
    <Field label="Your name" hint="Optional. It is recorded with what you do, unless your sign-in names you.">
      <input
        defaultValue={saved.name.get()}
        maxLength={60}
        autocomplete="name"
        onInput={(event) => saved.name.set(event.currentTarget.value.trim())}
      />
    </Field>
  );
}

function signOut(): void {
  forgetTokens();
  location.reload();
}

export function SettingsDialog({ onClose }: { onClose(): void }): VNode {
  const { name, role, store, releases, version, user } = useSession();
  const signOutButton = (
    <button type="button" onClick={signOut}>
      Sign out
    </button>
  );
  return (
    <Dialog title="Settings" onClose={onClose} actions={currentToken() ? signOutButton : undefined}>
      {user === undefined && <NameField />}
      <Field label="Theme">
        <select value={saved.theme.get()} onChange={(event) => applyTheme(event.currentTarget.value)}>
          <option value="">As the system</option>
          <option value="light">Light</option>
          <option value="dark">Dark</option>
        </select>
      </Field>
      <Facts
        facts={Object.entries({
          "Signed in as": user,
          Fleet: name,
          Role: role,
          Store: store,
          Releases: releases,
          Upcaster: version,
        })}
      />
    </Dialog>
  );
}
