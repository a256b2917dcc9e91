/** One line of the conformance report. */
export interface Finding {
  name: string;
  ok: boolean;
  detail: string;
}
