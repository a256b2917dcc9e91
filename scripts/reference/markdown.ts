export function page(title: string, blocks: readonly string[]): string {
  const notice = "<!-- Written by `npm run reference`. Edit the descriptions in src/, not this file. -->";
  return `${[`# ${title}`, notice, ...blocks].join("\n\n")}\n`;
}

export function table(head: readonly string[], rows: readonly (readonly string[])[]): string {
  const line = (cells: readonly string[]): string =>
    `| ${cells.map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |`;
  return [line(head), `|${"---|".repeat(head.length)}`, ...rows.map(line)].join("\n");
}

export function code(value: unknown): string {
  return `\`${typeof value === "string" ? value : JSON.stringify(value)}\``;
}

export function described(subject: string, description: string | undefined): string {
  if (!description) throw new Error(`${subject} has no description`);
  return description;
}
