import { useEffect, useRef, useState } from "preact/hooks";
import type { Filter } from "../../failures/filter.ts";
import type { OutputOf } from "../../ops/contract.ts";
import { call, errorOf } from "../api/client.ts";
import { useTimes } from "../api/events.ts";

const PAGE_ROWS = 50;

type Listing = OutputOf<"failures">;

interface FailurePages {
  /** Every page so far, as one. */
  listing?: Listing;
  error?: Error;
  isLoading: boolean;
  more(): void;
  stop(): void;
  reload(): void;
}

/** The failures of one filter. They are not polled, so that no row moves under the pointer. */
export function useFailurePages(filter: Filter): FailurePages {
  const [state, setState] = useState<Pick<FailurePages, "listing" | "error" | "isLoading">>({ isLoading: true });
  const loading = useRef<AbortController | undefined>(undefined);

  /** A search answers after a share of the work, so this asks on until a page is full. */
  async function load(from?: Listing): Promise<void> {
    loading.current?.abort();
    loading.current = new AbortController();
    const { signal } = loading.current;
    const wanted = (from?.failures.length ?? 0) + PAGE_ROWS;
    setState(({ listing }) => ({ listing, isLoading: true }));
    try {
      for (let listing = from, isLoading = true; isLoading; ) {
        const before = listing?.failures ?? [];
        const page = await call(
          "failures",
          { ...filter, cursor: listing?.cursor, limit: wanted - before.length },
          signal,
        );
        if (signal.aborted) return;
        const examined = (listing?.examined ?? 0) + page.examined;
        listing = { ...page, failures: [...before, ...page.failures], examined };
        isLoading = page.cursor !== undefined && listing.failures.length < wanted;
        setState({ listing, isLoading });
      }
    } catch (thrown) {
      if (!signal.aborted) setState(({ listing }) => ({ listing, error: errorOf(thrown), isLoading: false }));
    }
  }

  const changes = useTimes("changed");
  useEffect(() => {
    void load();
    return () => loading.current?.abort();
  }, [changes]);

  return {
    ...state,
    more: () => void load(state.listing),
    reload: () => void load(),
    stop() {
      loading.current?.abort();
      setState(({ listing }) => ({ listing, isLoading: false }));
    },
  };
}
