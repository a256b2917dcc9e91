import fc from "fast-check";

export interface DestinationSpec {
  place: string;
  route: string;
  name?: string;
  types?: readonly string[];
  versions?: Readonly<Record<string, string>>;
  when?: string;
  output?: "original" | "cloudevents";
  typeName?: string;
  headers?: Readonly<Record<string, string>>;
}

/** Three share one address, and differ only by pin or by route. */
export const DESTINATIONS = {
  current: { place: "shop", route: "{type}.v{version}" },
  legacy: { place: "shop", route: "{type}.v{version}", types: ["Order"], versions: { Order: "1" } },
  audit: { place: "shop", route: "audit.{type}" },
  billing: { place: "billing", route: "{type}", name: "billing" },
  notes: { place: "notes", route: "{type}", types: ["Note"] },
  even: { place: "even", route: "{type}", types: ["Order", "Line"], when: "int(data.ref.split('-')[1]) % 2 == 0" },
  mirror: {
    place: "mirror",
    route: "{routingKey}",
    output: "original",
    headers: { via: "{sentName} of {headers.tenant}", line: "{headers.key}", now: "{type} {version}" },
  },
  oldMirror: { place: "mirror", route: "{sentName}", output: "original", types: ["Order"], versions: { Order: "1" } },
  events: {
    place: "events",
    route: "{headers.tenant}.{type}",
    output: "cloudevents",
    typeName: "com.shop.{type}",
    headers: { via: "{routingKey}" },
  },
  jobs: { place: "jobs", route: "{sentName}", output: "original" },
} satisfies Record<string, DestinationSpec>;

export type Label = keyof typeof DESTINATIONS;
export const LABELS = Object.keys(DESTINATIONS) as Label[];

/** A Line has no original form, so such a destination must leave it out. */
export function typesOf(label: Label, { diverts }: Setup): readonly string[] | undefined {
  const { types, output }: DestinationSpec = DESTINATIONS[label];
  return types ?? (diverts && output === "original" ? ["Order", "Note"] : undefined);
}

/** Its queue drops a message whose id it has had, and says so. */
export const DROPS_TWINS: Label = "jobs";

export const labelsArbitrary = fc.shuffledSubarray(LABELS, { minLength: 1, maxLength: 3 });

/** What a history starts from. Each key shrinks towards its first value. */
export const CHOICES = {
  store: fc.constantFrom("sqlite", "redis"),
  fleet: fc.constantFrom("one worker", "one worker", "two sources", "two sources in one worker", "competing workers"),
  ordering: fc.constantFrom("none", "path", "path", "header"),
  deduplicates: fc.boolean(),
  /** The commands lack handlers that are given in `code`. */
  handlers: fc.constantFrom("none", "module", "code"),
  destinations: labelsArbitrary,
  unknownTypes: fc.constantFrom("park", "park", "forward"),
  hasMarks: fc.boolean(),
  diverts: fc.boolean(),
  releases: fc.constantFrom("local", "local", "managed"),
  handlerConcurrency: fc.constantFrom(16, 2),
  attempts: fc.constantFrom(4, 2),
  /** Seeds the latencies, the jitter and the product's own chance. */
  chance: fc.noShrink(fc.nat()),
};

export type Setup = {
  [Key in keyof typeof CHOICES]: (typeof CHOICES)[Key] extends fc.Arbitrary<infer Value> ? Value : never;
};

export const CLAIM_MS = 1500;
export const HANDLER_TIMEOUT_MS = 2000;
export const SHUTDOWN_MS = 300;
export const STALL_TIMEOUT_MS = 1000;
export const LONGEST_RETRY_MS = 400;

const ORDERING = {
  none: undefined,
  path: { key: { path: ["/key", "/data/key"] } },
  header: { key: { header: "key" } },
};

/** One queue that a config reads. */
export interface SourceSpec {
  name: string;
  queue: string;
  /** Where its producers state the version, which no other source's do. */
  versionHeader: string | undefined;
}

export function configOf(setup: Setup, specs: readonly SourceSpec[], labels: readonly Label[], store: object): object {
  const sources = specs.map(({ name, queue, versionHeader }) => ({
    transport: "memory",
    name,
    queue,
    tag: versionHeader && { versionHeader },
  }));
  return {
    schemas: "schemas",
    ...(sources.length > 1 ? { sources } : { source: { transport: "memory", queue: sources[0]?.queue } }),
    unknownTypes: setup.unknownTypes,
    destinations: labels.map((label) => ({
      transport: "memory",
      label,
      ...DESTINATIONS[label],
      types: typesOf(label, setup),
    })),
    unrouted: "drop",
    store,
    retry: { attempts: setup.attempts, initialDelayMs: 100, maxDelayMs: LONGEST_RETRY_MS },
    failures: { claimMs: CLAIM_MS },
    handlers: setup.handlers === "module" ? "handlers.cjs" : undefined,
    handlerConcurrency: setup.handlerConcurrency,
    handlerTimeoutMs: HANDLER_TIMEOUT_MS,
    shutdownTimeoutMs: SHUTDOWN_MS,
    stallTimeoutMs: STALL_TIMEOUT_MS,
    deduplicate: setup.deduplicates ? {} : undefined,
    ordering: ORDERING[setup.ordering],
    releases: setup.releases,
  };
}
