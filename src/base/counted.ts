/** A count with the words that agree with it, such as "1 message" or "2 more deliveries". */
export function counted(count: number, one: string, many = `${one}s`): string {
  return `${count} ${count === 1 ? one : many}`;
}
