export function adjustedRandIndex(first, second) {
  const pairs = (keys) => {
    const sizes = new Map();
    for (const key of keys) sizes.set(key, (sizes.get(key) ?? 0) + 1);
    return [...sizes.values()].reduce((total, size) => total + (size * (size - 1)) / 2, 0);
  };
  const [a, b] = [[...first], [...second]];
  const chance = (pairs(a) * pairs(b)) / ((a.length * (a.length - 1)) / 2);
  return (pairs(a.map((label, i) => `${label}\n${b[i]}`)) - chance) / ((pairs(a) + pairs(b)) / 2 - chance);
}
