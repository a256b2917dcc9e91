/** The outcome of `work` or, once `ms` have passed, of `whenLate`. The work itself goes on. */
export function within<T>(ms: number, work: Promise<T>, whenLate: () => T, { keepsAlive = true } = {}): Promise<T> {
  let timer: NodeJS.Timeout;
  const late = new Promise<void>((resolve) => {
    timer = setTimeout(resolve, Math.max(0, ms));
    if (!keepsAlive) timer.unref();
  });
  return Promise.race([work, late.then(whenLate)]).finally(() => clearTimeout(timer));
}
