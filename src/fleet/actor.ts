// Histories, jobs and rollouts keep a person as one text, so that text itself says whether the name was proven.
const VERIFIED = " (verified)";

/** For a name that a user's own token or a trusted proxy has proven. */
export function verifiedActor(name: string): string {
  return name + VERIFIED;
}

/** For a name that the caller chose, which must not pass for a proven one. */
export function claimedActor(name: string): string {
  return name.replace(/\(verified\)/gi, "(unverified)");
}

export function readActor(by: string): { by: string; verified: boolean } {
  return by.endsWith(VERIFIED) ? { by: by.slice(0, -VERIFIED.length), verified: true } : { by, verified: false };
}
