interface Event {
  meta: { security?: { sdm?: { encryptedDigest?: string } } };
  data: { issues?: unknown; customData?: { key: string; value: unknown }[] };
}

interface Artifact {
  gav: { artifactId: string; version: string };
  fileInformation?: { classifier?: string; extension?: string; name?: string }[];
}

/** A Maven file's name follows from its coordinates. */
export function nameFiles(data: Artifact): void {
  data.fileInformation &&= data.fileInformation.map(({ classifier, extension }) => ({
    name: `${[data.gav.artifactId, data.gav.version, classifier].filter(Boolean).join("-")}${extension ? `.${extension}` : ""}`,
  }));
}

/** Its new place needs the signing algorithm, which old events do not state. */
export function keepDigest(event: Event): void {
  keepAsCustomData(event, "meta.security.sdm.encryptedDigest", event.meta.security?.sdm?.encryptedDigest);
  delete event.meta.security?.sdm;
}

/** Issues became links, and the events that those would point to were never sent. */
export function keepIssues(event: Event): void {
  keepAsCustomData(event, "data.issues", event.data.issues);
  delete event.data.issues;
}

function keepAsCustomData({ data }: Event, key: string, value: unknown): void {
  if (value !== undefined) data.customData = [...(data.customData ?? []), { key, value }];
}
