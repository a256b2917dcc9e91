import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { ApiError, call } from "../api/client.ts";
import { FLEET } from "../api/fleet.ts";
import { keepToken } from "../api/tokens.ts";
import { useAction } from "../api/use-action.ts";
import { Field, Form } from "../ui/form.tsx";
import { ErrorNote } from "../ui/states.tsx";
import { FirstFleetLink } from "./fleet-switch.tsx";
import { NameField } from "./settings-dialog.tsx";

export function SignIn(): VNode {
  const [token, setToken] = useState("");
  const action = useAction();
  async function signIn(): Promise<void> {
    if (/[^ -~]/.test(token.trim())) throw new Error("A token has only ASCII characters.");
    keepToken(token.trim());
    try {
      await call("session", {});
    } catch (thrown) {
      keepToken("");
      throw thrown instanceof ApiError && thrown.status === 401 ? new Error("That token was not accepted.") : thrown;
    }
    location.reload();
  }
  return (
    <main class="sign-in card padded stack">
      <img src="./icon.svg" alt="" width="40" height="40" />
      <h1>Sign in to {FLEET ?? "Upcaster"}</h1>
      <Form onSubmit={() => action.run(signIn)}>
        <Field label="Token" hint="Your own, or a shared one. It is kept until this tab closes.">
          <input type="password" required value={token} onInput={(event) => setToken(event.currentTarget.value)} />
        </Field>
        <NameField />
        <ErrorNote error={action.error} />
        <button type="submit" class="primary" disabled={action.isBusy}>
          Sign in
        </button>
      </Form>
      <FirstFleetLink />
    </main>
  );
}
