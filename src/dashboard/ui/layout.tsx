import type { ComponentChildren, VNode } from "preact";

interface Titled {
  title: ComponentChildren;
  hint?: ComponentChildren;
  actions?: ComponentChildren;
}

export function PageHead({ title, hint, actions, back }: Titled & { back?: { href: string; title: string } }): VNode {
  return (
    <div class="page-head">
      <div>
        {back && <a href={back.href}>← {back.title}</a>}
        <h1>{title}</h1>
        {hint && <p class="muted">{hint}</p>}
      </div>
      {actions && <div class="row">{actions}</div>}
    </div>
  );
}

/** The children reach the card's edges; text goes in a `padded` element. */
export function Card({ title, hint, actions, children }: Titled & { children?: ComponentChildren }): VNode {
  return (
    <section class="card" aria-label={typeof title === "string" ? title : undefined}>
      <header>
        <h2>{title}</h2>
        <span class="muted grow">{hint}</span>
        {actions && <div class="row">{actions}</div>}
      </header>
      {children}
    </section>
  );
}

export function Figure(props: { label: string; value: string; hint?: string; tone?: string }): VNode {
  return (
    <div class={`figure ${props.tone ?? ""}`}>
      <span class="muted">{props.label}</span>
      <strong>{props.value}</strong>
      {props.hint && <small>{props.hint}</small>}
    </div>
  );
}
