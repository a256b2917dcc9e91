import { saved } from "../saved.ts";
import { FLEET } from "./fleet.ts";

/** By fleet. That under the empty name is tried for a fleet that has none, since it may be let in by the same users. */
const tokens = new URLSearchParams(saved.tokens.get());

export function currentToken(): string {
  return tokens.get(FLEET ?? "") || tokens.get("") || "";
}

export function keepToken(token: string): void {
  if (!tokens.get("") || tokens.get("") === tokens.get(FLEET ?? "")) tokens.set("", token);
  tokens.set(FLEET ?? "", token);
  saved.tokens.set(String(tokens));
}

export function forgetTokens(): void {
  saved.tokens.set("");
}
