/** As R and NumPy round: 0.5 gives 0, and 1.5 gives 2. */
export function roundHalfToEven(value: number): number {
  const nearest = Math.round(value);
  return nearest - value === 0.5 && nearest % 2 !== 0 ? nearest - 1 : nearest;
}
