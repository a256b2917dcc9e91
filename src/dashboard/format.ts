const WHOLE = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const BRIEF = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
const MOMENT = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "long" });

export const DAY_MS = 86_400_000;

export const count = (value: number): string => WHOLE.format(value);
export const brief = (value: number): string => BRIEF.format(value);
export const moment = (at: number): string => MOMENT.format(at);
export const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);
export const capital = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1);

export function counted(value: number, noun: string): string {
  return `${count(value)} ${noun}${value === 1 ? "" : "s"}`;
}

/** Never rounds to none or to all. */
export function percent(part: number, whole: number): string {
  const share = whole === 0 ? 0 : (100 * part) / whole;
  if (share > 0 && share < 1) return "<1%";
  return share > 99 && share < 100 ? ">99%" : `${Math.round(share)}%`;
}

export function span(ms: number): string {
  if (ms < 60_000) return `${Math.floor(ms / 1000)} s`;
  if (ms < 3_600_000) return `${Math.floor(ms / 60_000)} min`;
  return ms < 2 * DAY_MS ? `${Math.floor(ms / 3_600_000)} h` : `${Math.floor(ms / DAY_MS)} days`;
}

export function latency(ms: number): string {
  return ms < 1000 ? `${brief(ms)} ms` : `${brief(ms / 1000)} s`;
}

export function size(bytes: number): string {
  if (bytes < 1024) return counted(bytes, "byte");
  return bytes < 1024 ** 2 ? `${(bytes / 1024).toFixed(1)} KiB` : `${(bytes / 1024 ** 2).toFixed(1)} MiB`;
}

export function tag({ type, version }: { type?: string; version?: string }): string {
  return `${type || "no type"}${version ? `@${version}` : ""}`;
}
