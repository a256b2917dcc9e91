import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { OutputOf } from "../../ops/contract.ts";
import { useQuery } from "../api/use-query.ts";
import { counted } from "../format.ts";
import { link, type PageLocation } from "../router.ts";
import { Icon } from "../ui/icon.tsx";
import { PageHead } from "../ui/layout.tsx";
import { Empty, Loaded, Note } from "../ui/states.tsx";
import { TypeView } from "./type-view.tsx";

export function RegistryPage({ pageLocation }: { pageLocation: PageLocation }): VNode {
  const registry = useQuery("registry", {}, 5000);
  const { types, release } = registry.data ?? {};
  const hint = types && (
    <>
      {counted(types.length, "type")}, from {release && "release "}
      {release ? <code>{release}</code> : "the registry folder"}
    </>
  );
  const current = pageLocation.id ?? types?.[0]?.name;
  return (
    <>
      <PageHead title="Registry" hint={hint} />
      <Loaded query={registry}>
        {({ types, problems }) => (
          <>
            {problems.length > 0 && (
              <Note tone="warn" title="The latest registry could not be loaded">
                <span class="lines">{problems.join("\n")}</span>
              </Note>
            )}
            {current === undefined ? (
              <Empty icon="registry" title="The registry has no types" />
            ) : (
              <div class="with-index">
                <TypeIndex types={types} current={current} />
                <TypeView name={current} />
              </div>
            )}
          </>
        )}
      </Loaded>
    </>
  );
}

function TypeIndex({ types, current }: { types: OutputOf<"registry">["types"]; current: string }): VNode {
  const [typed, setTyped] = useState("");
  const shown = types.filter(({ name }) => name.toLowerCase().includes(typed.trim().toLowerCase()));
  return (
    <nav class="card index" aria-label="Types">
      <label class="search">
        <Icon name="search" />
        <input
          type="search"
          aria-label="Find a type"
          placeholder="Find a type"
          data-key="/"
          value={typed}
          onInput={(event) => setTyped(event.currentTarget.value)}
        />
      </label>
      <ul>
        {shown.map(({ name, versions }) => (
          <li key={name} data-row="">
            <a href={link("registry", name)} aria-current={name === current} title={name}>
              <span class="cut grow">{name}</span>
              <small>v{versions.at(-1)?.version}</small>
            </a>
          </li>
        ))}
      </ul>
      {shown.length === 0 && <p class="padded muted">No type has that in its name.</p>}
    </nav>
  );
}
