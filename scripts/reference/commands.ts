import type { Argument, Command, Option } from "commander";
import { code, described, page, table } from "./markdown.ts";

const INTRODUCTION = `Every command, argument and flag of \`upcaster\`. \`upcaster COMMAND --help\` prints the same descriptions.
Data goes to stdout and logs go to stderr. Unless a command says otherwise, the exit code is 0 for success, 1 when
messages or checks failed, and 2 for wrong usage or a wrong config or registry.`;

export function commandsPage(program: Command): string {
  const index = program.commands.map((command) => [
    `[${code(command.name())}](#upcaster-${command.name()})`,
    capitalised(command.description()),
  ]);
  return page("Command reference", [
    INTRODUCTION,
    table(["Command", "What it does"], index),
    ...program.commands.flatMap((command) => sectionOf(command, [program.name()])),
  ]);
}

function sectionOf(command: Command, parents: readonly string[]): string[] {
  const words = [...parents, command.name()];
  const name = words.join(" ");
  const heading = [`${"#".repeat(words.length)} ${name}`, `${capitalised(described(name, command.description()))}.`];
  if (command.commands.length > 0) return [...heading, ...command.commands.flatMap((each) => sectionOf(each, words))];
  const { registeredArguments: operands, options } = command;
  const required = options.filter(({ mandatory }) => mandatory).map(({ flags }) => flags);
  const row = (label: string, { description, defaultValue }: Argument | Option): string[] => {
    const hasDefault = defaultValue !== undefined && !Array.isArray(defaultValue);
    const text = capitalised(described(`${name} ${label}`, description));
    return [code(label), hasDefault ? `${text} (default: ${code(defaultValue)})` : text];
  };
  return [
    ...heading,
    `    ${[name, ...operands.map(labelOf), ...required, "[flags]"].join(" ")}`,
    table(
      ["Argument or flag", "Meaning"],
      [...operands.map((each) => row(labelOf(each), each)), ...options.map((each) => row(each.flags, each))],
    ),
  ];
}

function labelOf(operand: Argument): string {
  const name = operand.name() + (operand.variadic ? "..." : "");
  return operand.required ? `<${name}>` : `[${name}]`;
}

function capitalised(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}
