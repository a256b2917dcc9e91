/** The fleet that the URL names; undefined for the server's own. It is outside the hash, so every link keeps it. */
export const FLEET = new URLSearchParams(location.search).get("fleet") || undefined;

/** Loads the page anew, so that nothing of one fleet is shown, or acted on, under another. */
export function fleetLink(fleet: string | undefined, page = "overview"): string {
  return `./${fleet === undefined ? "" : `?${new URLSearchParams({ fleet })}`}#/${page}`;
}
