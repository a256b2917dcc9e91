import type { VNode } from "preact";
import { useErrorBoundary, useLayoutEffect, useRef, useState } from "preact/hooks";
import { errorOf } from "../api/client.ts";
import { useTimes } from "../api/events.ts";
import { GroupsProvider } from "../api/groups.tsx";
import { SessionContext, useSession } from "../api/session.ts";
import { useQuery } from "../api/use-query.ts";
import { type Bulk, OpenBulk } from "../jobs/bulk-buttons.tsx";
import { BulkDialog } from "../jobs/bulk-dialog.tsx";
import { PauseBanner } from "../overview/pause.tsx";
import { RoomBanner } from "../overview/upkeep.tsx";
import { link, type PageLocation, useLocation } from "../router.ts";
import { Empty, ErrorNote, Loaded, Note } from "../ui/states.tsx";
import { FirstFleetLink } from "./fleet-switch.tsx";
import { PAGES } from "./pages.ts";
import { Sidebar } from "./sidebar.tsx";
import { SignIn } from "./sign-in.tsx";

export function App(): VNode {
  const isRefused = useTimes("unauthorized") > 0;
  const session = useQuery("session", {});
  const pageLocation = useLocation();
  if (isRefused) return <SignIn />;
  if (session.error && !session.data) {
    return (
      <main class="sign-in card padded stack">
        <ErrorNote title="This could not be loaded" error={session.error} />
        <FirstFleetLink />
      </main>
    );
  }
  return (
    <Loaded query={session}>
      {(data) => (
        <SessionContext value={data}>
          <GroupsProvider>
            <div class="shell">
              <Sidebar current={pageLocation.page} />
              <Main key={pageLocation.page} pageLocation={pageLocation} />
            </div>
          </GroupsProvider>
        </SessionContext>
      )}
    </Loaded>
  );
}

function Main({ pageLocation }: { pageLocation: PageLocation }): VNode {
  const page = PAGES.find(({ name }) => name === pageLocation.page);
  const { name, withheld } = useSession();
  const [thrown, reset] = useErrorBoundary();
  const [bulk, setBulk] = useState<Bulk>();
  const main = useRef<HTMLElement>(null);
  useLayoutEffect(() => {
    document.title = `${page?.title ?? "Not found"} · ${name} · Upcaster`;
    main.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
    setBulk(undefined);
    reset();
  }, [pageLocation.id]);

  function content(): VNode {
    if (thrown) return <ErrorNote title="This page cannot be shown" error={errorOf(thrown)} />;
    if (page?.Detail && pageLocation.id)
      return <page.Detail key={pageLocation.id} id={pageLocation.id} pageLocation={pageLocation} />;
    if (page) return <page.View pageLocation={pageLocation} />;
    return (
      <Empty icon="search" title="There is no such page">
        <a href={link("overview")}>Go to the overview</a>
      </Empty>
    );
  }
  return (
    <main ref={main} tabIndex={-1} class="stack">
      <PauseBanner />
      {withheld && (
        <Note tone="info" title="Messages and values are withheld">
          {withheld}
        </Note>
      )}
      {!withheld && <RoomBanner />}
      <OpenBulk value={setBulk}>{content()}</OpenBulk>
      {bulk && <BulkDialog bulk={bulk} onClose={() => setBulk(undefined)} />}
    </main>
  );
}
