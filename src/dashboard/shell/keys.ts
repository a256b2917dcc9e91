import { go, link } from "../router.ts";
import { PAGES } from "./pages.ts";

const TEXT_FIELDS = "input:not([type=checkbox]), textarea, select";

function moveAmongRows(step: number): void {
  const rows = [...document.querySelectorAll("[data-row]")];
  const current = rows.findIndex((row) => row.contains(document.activeElement));
  rows[current < 0 ? 0 : current + step]?.querySelector("a")?.focus();
}

/** Works the control that declares the key in `data-key`: that of the row in focus, or else the page's. */
function press(key: string): boolean {
  const row = document.activeElement?.closest("[data-row]");
  const controls = [...document.querySelectorAll<HTMLElement>("[data-key]")].filter((each) => each.dataset.key === key);
  const control = controls.find((each) => row?.contains(each)) ?? controls.find((each) => !each.closest("[data-row]"));
  if (control?.matches(TEXT_FIELDS)) control.focus();
  else control?.click();
  return control !== undefined;
}

export function listenForKeys(): void {
  let lastKey = "";
  addEventListener("keydown", (event) => {
    const { key, target } = event;
    if (event.ctrlKey || event.metaKey || event.altKey || document.querySelector("dialog[open]")) return;
    if (target instanceof HTMLElement && target.matches(TEXT_FIELDS)) {
      if (key === "Escape") target.blur();
      return;
    }
    const page = lastKey === "g" ? PAGES.find((each) => each.key === key) : undefined;
    lastKey = key;
    if (page) go(link(page.name));
    else if (key === "j" || key === "k") moveAmongRows(key === "j" ? 1 : -1);
    else if (!press(key)) return;
    event.preventDefault();
  });
}
