import { spawn } from "node:child_process";
import { createInterface } from "node:readline";

export interface Program {
  readonly command: string[];
  /** What it has printed on standard output so far. */
  readonly lines: string[];
  readonly errors: string[];
  /** Set once it has ended: 0, or why it failed. */
  status?: number | string;
  readonly ended: Promise<void>;
  stop(signal?: NodeJS.Signals): Promise<void>;
}

export function start(command: string[], env: NodeJS.ProcessEnv = {}): Program {
  const [name, ...args] = command;
  const child = spawn(name, args, {
    cwd: import.meta.dirname,
    env: { ...process.env, ...env },
    stdio: ["ignore", "pipe", "pipe"],
  });
  const kill = (): boolean => child.kill("SIGKILL");
  process.setMaxListeners(0).on("exit", kill);
  const program: Program = {
    command,
    lines: [],
    errors: [],
    ended: new Promise((resolve) => {
      child.on("error", (error) => program.errors.push(error.message));
      child.on("close", (code, signal) => {
        program.status = code ?? String(signal);
        process.off("exit", kill);
        resolve();
      });
    }),
    stop(signal = "SIGKILL") {
      child.kill(signal);
      return program.ended;
    },
  };
  createInterface(child.stdout).on("line", (line) => program.lines.push(line));
  createInterface(child.stderr).on("line", (line) => program.errors.push(line));
  return program;
}

export function describe({ command, status = "still running", lines, errors }: Program): string {
  const output = [...lines.slice(-20), ...errors.slice(-20)].map((line) => `\n    ${line}`);
  return `  ${command.join(" ")} (${status})${output.join("")}`;
}

/** Resolves with the program's output, and rejects when it fails. */
export async function run(command: string[], env?: NodeJS.ProcessEnv): Promise<string[]> {
  const program = start(command, env);
  await program.ended;
  if (program.status !== 0) throw new Error(`A command failed:\n${describe(program)}`);
  return program.lines;
}
