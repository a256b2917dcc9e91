import { type ComponentChildren, createContext, type VNode } from "preact";
import { useContext } from "preact/hooks";
import type { RankedGroup } from "../../failures/urgency.ts";
import { LIVE_MS, type Query, useQuery } from "./use-query.ts";

const Groups = createContext<Query<RankedGroup[]>>({});

/** One poll serves the sidebar and the page, so their counts agree. */
export function GroupsProvider({ children }: { children: ComponentChildren }): VNode {
  return <Groups value={useQuery("groups", {}, LIVE_MS)}>{children}</Groups>;
}

export function useGroups(): Query<RankedGroup[]> {
  return useContext(Groups);
}
