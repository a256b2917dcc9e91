/** What alone decides the slot of each key that starts so, on Redis Cluster. Undefined when they would scatter. */
export function hashTagOf(keyPrefix: string): string | undefined {
  return /^[^{]*\{([^}]+)\}/.exec(keyPrefix)?.[1];
}
