/** Names with spaces for underscores, and without a prefix that all share, such as "HALLMARK_". */
export function pathwayLabels(names: readonly string[]): string[] {
  const prefix = /^[A-Z]+_(?=.)/.exec(names[0] ?? "")?.[0] ?? "";
  const isShared = names.length > 1 && names.every((name) => name.startsWith(prefix) && name !== prefix);
  return names.map((name) => name.slice(isShared ? prefix.length : 0).replaceAll("_", " "));
}
