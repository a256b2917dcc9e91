import type { ComponentChildren, VNode } from "preact";
import { useLayoutEffect, useMemo, useRef } from "preact/hooks";
import type { Excerpt } from "../../core/inspection/inspection.ts";

const TOKEN = /("(?:[^"\\]|\\.)*"(?:\s*:)?|-?\b\d[\d.eE+-]*|\b(?:true|false|null)\b)/;
const LONGEST_COLOURED = 2000;

function kindOf(token: string): string {
  if (token.endsWith(":")) return "key";
  return token.startsWith('"') ? "string" : "literal";
}

/** Colours JSON by its looks. It is never parsed, so every number stays as it was written. */
function coloured(text: string): ComponentChildren {
  if (text.length > LONGEST_COLOURED) return text;
  return text.split(TOKEN).map((part, index) =>
    index % 2 === 0 ? (
      part
    ) : (
      <span key={index} class={`token-${kindOf(part)}`}>
        {part}
      </span>
    ),
  );
}

/** JSON written with no spaces, given some so that it reads and wraps well. */
export function InlineJson({ text }: { text: string }): VNode {
  const spaced = text.replace(/("(?:[^"\\]|\\.)*")|[,:]/g, (match, string?: string) => string ?? `${match} `);
  return <code class="strong">{coloured(spaced)}</code>;
}

export function Code({ excerpt, isJson = true }: { excerpt: Excerpt; isJson?: boolean }): VNode {
  const { text, isCut } = excerpt;
  const [first, last] = excerpt.marked ?? [-1, -1];
  const box = useRef<HTMLPreElement>(null);
  const lines = useMemo(
    () =>
      text.split("\n").map((line, index) => {
        const Line = index >= first && index <= last ? "mark" : "span";
        return <Line key={index}>{isJson ? coloured(`${line}\n`) : `${line}\n`}</Line>;
      }),
    [text, first, last, isJson],
  );
  useLayoutEffect(() => {
    const mark = box.current?.querySelector("mark");
    box.current?.scrollTo(0, mark ? mark.offsetTop - box.current.clientHeight / 3 : 0);
  }, [lines]);
  return (
    <>
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, also by the keyboard */}
      <pre ref={box} class="code" tabIndex={0}>
        {lines}
      </pre>
      {isCut && <p class="padded muted">This is too long to show in full.</p>}
    </>
  );
}
