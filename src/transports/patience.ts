const PATIENCE_MS = 3000;

/** The action's result, or undefined when it fails or a broker keeps it waiting. */
export async function patiently<T>(action: () => Promise<T>): Promise<T | undefined> {
  let timer: NodeJS.Timeout | undefined;
  const givenUp = new Promise<undefined>((resolve) => {
    timer = setTimeout(() => resolve(undefined), PATIENCE_MS).unref();
  });
  return Promise.race([action().catch(() => undefined), givenUp]).finally(() => clearTimeout(timer));
}
