import { useEffect, useRef, useState } from "preact/hooks";
import type { Filter } from "../../failures/filter.ts";
import type { OutputOf } from "../../ops/contract.ts";
import { call, errorOf } from "../api/client.ts";
import { useTimes } from "../api/events.ts";
import type { ListPlace } from "./list-place.ts";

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

/** With the times of the first page, so that later pages and bulk actions mean the same failures. */
export function fixedFilter(filter: Filter, listing: Listing | undefined): Filter {
  return listing ? { ...filter, since: listing.since, until: listing.until } : filter;
}

function wholeFirst(...[a, b]: Listing["failures"]): number {
  return Number(b?.match?.isWhole ?? false) - Number(a?.match?.isWhole ?? false);
}

/** The failures of one filter. They are not polled, so that no row moves under the pointer. `place` is where the person left them. */
export function useFailurePages(filter: Filter, place?: ListPlace): FailurePages {
  const [state, setState] = useState<Pick<FailurePages, "listing" | "error" | "isLoading">>({
    listing: place?.listing,
    isLoading: !place,
  });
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
          { ...fixedFilter(filter, listing), cursor: listing?.cursor, limit: wanted - before.length },
          signal,
        );
        if (signal.aborted) return;
        const examined = (listing?.examined ?? 0) + page.examined;
        listing = { ...page, failures: [...before, ...page.failures].sort(wholeFirst), examined };
        isLoading = page.cursor !== undefined && listing.failures.length < wanted;
        setState({ listing, isLoading });
      }
    } catch (thrown) {
      if (!signal.aborted) setState(({ listing }) => ({ listing, error: errorOf(thrown), isLoading: false }));
    }
  }

  /** The failure that was opened may have been edited, replayed or deleted. */
  async function update(id: string): Promise<void> {
    const detail = await call("failure", { id }).catch((thrown) => (thrown?.status === 404 ? null : undefined));
    if (detail === undefined) return;
    setState(({ listing, ...rest }) => ({
      ...rest,
      listing: listing && {
        ...listing,
        failures: listing.failures.flatMap((row) =>
          row.id !== id ? row : detail ? { ...row, ...detail.failure } : [],
        ),
      },
    }));
  }

  const changes = useTimes("changed");
  useEffect(() => {
    void (place && changes === 0 ? update(place.openedId) : load());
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
