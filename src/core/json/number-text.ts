const MOST_CENTS = 2 ** 31 - 1;
const FRACTIONS = Array.from({ length: 100 }, (_, cents) => String(cents / 100).slice(1));

/** As `String(value)`, which takes several times as long for an amount such as 19.99. */
export function numberText(value: number): string {
  if (Number.isInteger(value)) return `${value}`;
  const cents = Math.round(value * 100);
  if (!(cents > 0 && cents <= MOST_CENTS) || cents / 100 !== value) return `${value}`;
  return `${(cents / 100) | 0}${FRACTIONS[cents % 100]}`;
}
