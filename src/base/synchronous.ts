/** The names of its async functions. Planning never waits, so their promises would be taken for results. */
export function asyncMembers(holder: object): string[] {
  return Object.entries(holder).flatMap(([name, member]) =>
    member?.[Symbol.toStringTag] === "AsyncFunction" ? name : [],
  );
}
