import type { ComponentChildren, VNode } from "preact";
import { useId, useLayoutEffect, useRef } from "preact/hooks";
import { Form } from "./form.tsx";
import { Icon } from "./icon.tsx";

interface DialogProps {
  title: string;
  onClose(): void;
  onSubmit?(form: FormData): void;
  actions?: ComponentChildren;
  isWide?: boolean;
  children: ComponentChildren;
}

/** A modal form. Focus returns to where it was when it goes. */
export function Dialog({ title, onClose, onSubmit = onClose, actions, isWide, children }: DialogProps): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  const titleId = useId();
  useLayoutEffect(() => {
    const element = dialog.current;
    element?.showModal();
    element?.querySelector<HTMLElement>("input, textarea")?.focus();
    return () => element?.close();
  }, []);
  return (
    <dialog
      ref={dialog}
      class={isWide ? "wide" : undefined}
      aria-labelledby={titleId}
      onClose={({ currentTarget }) => currentTarget.isConnected && onClose()}
    >
      <header>
        <h2 id={titleId}>{title}</h2>
        <button type="button" class="quiet" aria-label="Close" onClick={onClose}>
          <Icon name="close" />
        </button>
      </header>
      <Form onSubmit={onSubmit}>
        {children}
        {actions && <footer class="row">{actions}</footer>}
      </Form>
    </dialog>
  );
}
