// Amounts such as 19.99 are worked on as whole doubles, which is several times quicker than bigints.
// A double tells apart all numbers of up to 15 digits, so each result prints as exactly the right decimal.
// Each function gives undefined where that does not hold.

const LIMIT = 1e15;
const MOST_UNIT = 1e7;

/** The least power of ten that makes the number whole, or NaN. */
function unitOf(value: unknown): number {
  if (typeof value !== "number") return Number.NaN;
  for (let unit = 1; unit <= MOST_UNIT && Math.abs(value * unit) < LIMIT; unit *= 10)
    if (Math.round(value * unit) / unit === value) return unit;
  return Number.NaN;
}

/** NaN when there are too many digits. */
function unitsIn(value: unknown, unit: number): number {
  return kept(Math.round((value as number) * unit));
}

function kept(units: number): number {
  return Math.abs(units) < LIMIT ? units : Number.NaN;
}

function result(units: number, unit: number): number | undefined {
  return Number.isNaN(kept(units)) ? undefined : units / unit + 0;
}

export function shortSum(left: unknown, right: unknown): number | undefined {
  const unit = Math.max(unitOf(left), unitOf(right));
  return unit > 0 ? result(unitsIn(left, unit) + unitsIn(right, unit), unit) : undefined;
}

export function shortProduct(left: unknown, right: unknown): number | undefined {
  const [a, b] = [unitOf(left), unitOf(right)];
  return a * b > 0 ? result(unitsIn(left, a) * unitsIn(right, b), a * b) : undefined;
}

/** Only by a power of ten. */
export function shortQuotient(left: unknown, right: unknown): number | undefined {
  const unit = unitOf(left);
  for (let power = 1; power <= MOST_UNIT && unit > 0; power *= 10)
    if (power === right) return result(unitsIn(left, unit), unit * power);
  return undefined;
}

/** Takes a half away from zero. */
export function shortRounded(value: unknown, places: number): number | undefined {
  const unit = unitOf(value);
  if (!(unit > 0) || places < 0) return undefined;
  let wanted = 1;
  for (let place = 0; place < places && wanted < unit; place++) wanted *= 10;
  const [units, step] = [unitsIn(value, unit), unit / wanted];
  const rest = units % step;
  return result((units - rest) / step + (Math.abs(rest) * 2 >= step ? Math.sign(rest) : 0), wanted);
}
