/** Where an axis ends: at twice a round step, so that its middle is a whole number too. */
export function axisEnd(values: number[]): number {
  const half = Math.max(2, ...values) / 2;
  const magnitude = 10 ** Math.floor(Math.log10(half));
  return 2 * Math.ceil(half / magnitude) * magnitude;
}
