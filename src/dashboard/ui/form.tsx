import type { ComponentChildren, VNode } from "preact";

export function Form(props: { onSubmit(form: FormData): void; children: ComponentChildren }): VNode {
  return (
    <form
      class="stack"
      onSubmit={(event) => {
        event.preventDefault();
        props.onSubmit(new FormData(event.currentTarget));
      }}
      onKeyDown={(event) => {
        const isInText = event.target instanceof HTMLTextAreaElement;
        if (isInText && event.key === "Enter" && (event.ctrlKey || event.metaKey)) event.currentTarget.requestSubmit();
      }}
    >
      {props.children}
    </form>
  );
}

/** What was typed into a field; undefined when it is blank. */
export function textIn(form: FormData, name: string): string | undefined {
  return String(form.get(name) ?? "").trim() || undefined;
}

export function numberIn(form: FormData, name: string): number | undefined {
  const text = textIn(form, name);
  return text === undefined ? undefined : Number(text);
}

export function Field(props: { label: string; hint?: string; children: ComponentChildren }): VNode {
  return (
    <div class="field">
      {/* biome-ignore lint/a11y/noLabelWithoutControl: the control is the child */}
      <label>
        <span>{props.label}</span>
        {props.children}
      </label>
      {props.hint && <small>{props.hint}</small>}
    </div>
  );
}

export function FileButton(props: { label: string; disabled?: boolean; onPick(file: File): void }): VNode {
  return (
    <label class="button">
      {props.label}
      <input
        type="file"
        class="unseen"
        disabled={props.disabled}
        onChange={({ currentTarget }) => {
          const file = currentTarget.files?.[0];
          if (file) props.onPick(file);
          currentTarget.value = "";
        }}
      />
    </label>
  );
}
