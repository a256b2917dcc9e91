import { createContext } from "preact";
import { useContext } from "preact/hooks";
import type { OutputOf } from "../../ops/contract.ts";

export type Session = OutputOf<"session">;

export const SessionContext = createContext<Session | undefined>(undefined);

export function useSession(): Session {
  const session = useContext(SessionContext);
  if (!session) throw new Error("A page was shown before the session had loaded.");
  return session;
}

export function useIsOperator(): boolean {
  return useSession().role === "operator";
}
