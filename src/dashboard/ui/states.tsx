import type { ComponentChildren, VNode } from "preact";
import type { Query } from "../api/use-query.ts";
import type { Tone } from "./badge.tsx";
import { Icon, type IconName } from "./icon.tsx";

interface NoteProps {
  tone: Exclude<Tone, "plain">;
  title?: ComponentChildren;
  action?: ComponentChildren;
  children?: ComponentChildren;
}

export function Note({ tone, title, action, children }: NoteProps): VNode {
  return (
    <div class={`note ${tone}`} role={tone === "bad" ? "alert" : "status"}>
      <Icon name={tone} />
      <div class="grow">
        {title && <strong>{title}</strong>}
        {children && <div>{children}</div>}
      </div>
      {action}
    </div>
  );
}

export function ErrorNote({ title, error }: { title?: string; error: Error | undefined }): VNode | undefined {
  return (
    error && (
      <Note tone="bad" title={title}>
        {error.message}
      </Note>
    )
  );
}

export function Empty(props: { icon: IconName; title: string; children?: ComponentChildren }): VNode {
  return (
    <div class="empty">
      <Icon name={props.icon} />
      <strong>{props.title}</strong>
      {props.children && <div>{props.children}</div>}
    </div>
  );
}

export function Loading(): VNode {
  return (
    <div class="loading" role="status" aria-label="Loading">
      <span />
      <span />
      <span />
    </div>
  );
}

/** Shows a query's data, and says so when it is still to come, failed, or is out of date. */
export function Loaded<Data>(props: { query: Query<Data>; children(data: Data): ComponentChildren }): VNode {
  const { data, error } = props.query;
  if (data === undefined) return error ? <ErrorNote title="This could not be loaded" error={error} /> : <Loading />;
  return (
    <>
      {error && (
        <Note tone="warn" title="This may be out of date">
          {error.message}
        </Note>
      )}
      {props.children(data)}
    </>
  );
}
