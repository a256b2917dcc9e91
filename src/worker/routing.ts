import type { Codec } from "../codecs/codec.ts";
import { messageOf } from "../fault.ts";
import type { Pipeline } from "../pipeline/pipeline.ts";
import { describeProblem, type Problem } from "../problems.ts";
import { getVersion, type RegisteredType, type Registry, type TypeVersion } from "../registry/registry.ts";
import { irreversibleSteps } from "../registry/route.ts";
import type { Outlet } from "./outlet.ts";
import { fillRouteTemplate } from "./route-template.ts";

export type Encoder = Required<Codec>;

/** One version of a type, and everyone who gets it. */
export interface Audience {
  target: TypeVersion;
  recipients: { outlet: Outlet; route: string; encoder: Encoder }[];
}

type Report = (key: string, message: string) => void;

/** Each type's audiences, oldest version first. Adds to `problems` whatever the registry could not serve. */
export function routeTypes(
  { registry, codecs }: Pipeline,
  outlets: readonly Outlet[],
  file: string,
  problems: Problem[],
): Map<RegisteredType, Audience[]> {
  const routes = new Map<RegisteredType, Audience[]>(registry.types.map((type) => [type, []]));
  const encoders = codecs.filter((codec): codec is Encoder => codec.encode !== undefined);
  for (const [index, outlet] of outlets.entries()) {
    const report: Report = (key, message) => problems.push({ file, at: `destinations[${index}]${key}`, message });
    const encoder = encoders.find(({ name }) => name === outlet.config.format);
    if (!encoder) report(".format", `expected one of ${encoders.map(({ name }) => name).join(", ")}`);
    const pins = pinnedVersions(outlet, registry, report);
    for (const type of takenTypes(outlet, registry, report)) {
      const target = pins.get(type) ?? type.newest;
      const audiences = routes.get(type) as Audience[];
      const audience = audiences.find((each) => each.target === target) ?? { target, recipients: [] };
      if (!audiences.includes(audience)) audiences.push(audience);
      try {
        const route = fillRouteTemplate(outlet.destination.routeTemplate ?? "", target);
        if (encoder) audience.recipients.push({ outlet, route, encoder });
      } catch (error) {
        report("", messageOf(error));
      }
    }
  }
  for (const audiences of routes.values()) audiences.sort((a, b) => a.target.index - b.target.index);
  return routes;
}

function takenTypes({ config }: Outlet, registry: Registry, report: Report): Iterable<RegisteredType> {
  if (!config.types) return registry.types;
  const taken = new Set<RegisteredType>();
  for (const wanted of config.types) {
    try {
      if (wanted.includes("*")) {
        const literals = wanted
          .split("*")
          .map((part) => part.replace(/[^\w]/g, (char) => (char < "\x80" ? `\\${char}` : char)));
        const pattern = new RegExp(`^${literals.join(".*")}$`);
        for (const type of registry.types) if (pattern.test(type.name)) taken.add(type);
      } else {
        taken.add(registry.get(wanted).type);
      }
    } catch (error) {
      report(".types", messageOf(error));
    }
  }
  return taken;
}

/** From `versions`, and from entries of `types` such as `Order@2`. */
function pinnedVersions({ config }: Outlet, registry: Registry, report: Report): Map<RegisteredType, TypeVersion> {
  const inFilter = (config.types ?? []).flatMap((name): [string, string][] => {
    const version = name.includes("@") ? registry.find(name)?.version : undefined;
    return version === undefined ? [] : [[name, version]];
  });
  const pins = new Map<RegisteredType, TypeVersion>();
  for (const [name, version] of [...inFilter, ...Object.entries(config.versions)]) {
    const at = `.versions.${name}`;
    try {
      const { type } = registry.get(name);
      const target = getVersion(type, version);
      if ((pins.get(type) ?? target) !== target)
        report(at, `${type.name} is pinned twice; use one destination per version`);
      pins.set(type, target);
      for (const step of irreversibleSteps(type.newest, target)) {
        report(at, `version ${version} cannot be reached from ${type.newest.version}: ${describeProblem(step)}`);
      }
    } catch (error) {
      report(at, messageOf(error));
    }
  }
  return pins;
}
