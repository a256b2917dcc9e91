/** Something that an operator asked for cannot be done. The command line exits with 2 for it. */
export class OperatorError extends Error {
  override readonly name = "OperatorError";
  readonly kind: "invalid" | "missing" | "conflict";

  constructor(kind: OperatorError["kind"], message: string) {
    super(message);
    this.kind = kind;
  }
}
