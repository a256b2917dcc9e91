import { saved } from "../saved.ts";

/** An empty theme follows the system. */
export function applyTheme(theme: string = saved.theme.get()): void {
  saved.theme.set(theme);
  document.documentElement.dataset.theme = theme;
}
