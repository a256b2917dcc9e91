export const PROCESS_VARIABLE = "UPCASTER_PROCESS";

/** Which of a config's `processes` this is, counting from 0. Undefined when there is only one. */
export function processIndex(): number | undefined {
  const index = process.env[PROCESS_VARIABLE];
  return index === undefined || !process.send ? undefined : Number(index);
}
