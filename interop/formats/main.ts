// Exchanges messages with the real libraries of each body format. Every folder here with a check.ts is one format.
import { existsSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Argument, program } from "commander";

interface FormatCheck {
  /** Resolves with a line on what was compared, and rejects on a difference. `scratch` is an empty folder. */
  check(scratch: string, record: boolean): Promise<string>;
}

const formats = readdirSync(import.meta.dirname).filter((name) =>
  existsSync(join(import.meta.dirname, name, "check.ts")),
);
program
  .name("npm run interop-formats --")
  .addArgument(new Argument("[formats...]", "all, if none is named").choices(formats))
  .option("--record", "write the fixtures of the formats' tests again")
  .parse();
// Exiting kills the programs under way, which a signal alone would leave running.
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(1));

const names = [...new Set(program.args.length > 0 ? program.args : formats)];
let failed = 0;
for (const name of names) {
  const scratch = mkdtempSync(join(tmpdir(), `upcaster-${name}-`));
  try {
    const { check }: FormatCheck = await import(`./${name}/check.ts`);
    console.log(`ok ${name}: ${await check(scratch, program.opts().record === true)}`);
  } catch (error) {
    failed++;
    console.log(`FAILED ${name}: ${(error as Error).stack ?? (error as Error).message}`);
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}
console.log(`interop-formats: ${names.length - failed} passed, ${failed} failed`);
process.exitCode = failed > 0 || names.length === 0 ? 1 : 0;
