import type { ComponentChildren, VNode } from "preact";
import { useId, useLayoutEffect, useRef, useState } from "preact/hooks";
import { holdLocation } from "../router.ts";
import { Form } from "./form.tsx";
import { Icon } from "./icon.tsx";

interface DialogProps {
  title: string;
  onClose(): void;
  onSubmit?(form: FormData): void;
  actions?: ComponentChildren;
  isWide?: boolean;
  /** While it is set, the dialog asks before it closes. */
  holdsEdit?: boolean;
  children: ComponentChildren;
}

/** What the person was about to do when the dialog asked. */
type Exit = "close" | "move" | undefined;

/** A modal form. Focus returns to where it was when it goes. */
export function Dialog(props: DialogProps): VNode {
  const { title, onClose, onSubmit = onClose, actions, isWide, holdsEdit, children } = props;
  const dialog = useRef<HTMLDialogElement>(null);
  const titleId = useId();
  const [exit, setExit] = useState<Exit>();
  useLayoutEffect(() => {
    const element = dialog.current;
    element?.showModal();
    element?.querySelector<HTMLElement>("input, textarea")?.focus();
    return () => element?.close();
  }, []);
  useLayoutEffect(() => (holdsEdit ? guardEdit(dialog.current, setExit) : undefined), [holdsEdit]);
  function discard(): void {
    onClose();
    if (exit === "move") history.back();
  }
  return (
    <dialog
      ref={dialog}
      class={isWide ? "wide" : undefined}
      aria-labelledby={titleId}
      onClose={({ currentTarget }) => currentTarget.isConnected && onClose()}
    >
      <header>
        <h2 id={titleId}>{title}</h2>
        <button type="button" class="quiet" aria-label="Close" onClick={holdsEdit ? () => setExit("close") : onClose}>
          <Icon name="close" />
        </button>
      </header>
      <Form onSubmit={onSubmit}>
        {children}
        {exit && holdsEdit ? (
          <DiscardQuestion onKeep={() => setExit(undefined)} onDiscard={discard} />
        ) : (
          actions && <footer class="row">{actions}</footer>
        )}
      </Form>
    </dialog>
  );
}

/** Turns each way of leaving into a question, until the function that it returns is called. */
function guardEdit(dialog: HTMLDialogElement | null, setExit: (next: (was: Exit) => Exit) => void): () => void {
  const ended = new AbortController();
  const options = { signal: ended.signal };
  const ask = (event: Event): void => {
    event.preventDefault();
    setExit(() => "close");
  };
  // A browser lets a page refuse only one `cancel` in a row, so the key itself is taken.
  const onKey = (event: KeyboardEvent): void => {
    if (event.key !== "Escape" || event.isComposing) return;
    event.preventDefault();
    if (!event.repeat) setExit((was) => (was ? undefined : "close"));
  };
  const onPress = (event: MouseEvent): void => {
    const { left, right, top, bottom } = (dialog as HTMLDialogElement).getBoundingClientRect();
    if (event.x < left || event.x > right || event.y < top || event.y > bottom) ask(event);
  };
  addEventListener("keydown", onKey, options);
  addEventListener("beforeunload", (event) => event.preventDefault(), options);
  dialog?.addEventListener("cancel", ask, options);
  dialog?.addEventListener("mousedown", onPress, options);
  dialog?.addEventListener("input", () => setExit(() => undefined), options);
  holdLocation(() => setExit(() => "move"), ended.signal);
  return () => ended.abort();
}

/** Discard is far from where the dialog's own buttons were, and so from the pointer. */
function DiscardQuestion({ onKeep, onDiscard }: { onKeep(): void; onDiscard(): void }): VNode {
  const keep = useRef<HTMLButtonElement>(null);
  useLayoutEffect(() => {
    const field = keep.current?.form?.querySelector<HTMLElement>(":is(input, textarea):focus");
    const back = field ?? keep.current?.form?.querySelector<HTMLElement>("input, textarea");
    keep.current?.focus();
    return () => {
      if (!document.activeElement?.matches("input, textarea")) back?.focus();
    };
  }, []);
  return (
    <footer class="row question">
      <button type="button" class="risky" onClick={onDiscard}>
        Discard
      </button>
      <strong class="grow" role="alert">
        Discard this edit?
      </strong>
      <button ref={keep} type="button" class="primary" onClick={onKeep}>
        Keep editing
      </button>
    </footer>
  );
}
