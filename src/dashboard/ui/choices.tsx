import type { VNode } from "preact";
import { linkWith, type PageLocation } from "../router.ts";

interface ChoicesProps {
  label: string;
  pageLocation: PageLocation;
  /** The URL parameter that holds the choice. */
  param: string;
  current: string;
  choices: readonly (readonly [value: string, title: string])[];
}

export function Choices({ label, pageLocation, param, current, choices }: ChoicesProps): VNode {
  return (
    <nav class="choices" aria-label={label}>
      {choices.map(([value, title]) => (
        <a key={value} href={linkWith(pageLocation, { [param]: value })} aria-current={value === current}>
          {title}
        </a>
      ))}
    </nav>
  );
}
