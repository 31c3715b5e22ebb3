/** "ENSG00000141510" for "ENSG00000141510.18". Any other name stays as it is. */
export function withoutVersion(name: string): string {
  return name.startsWith("ENS") ? name.replace(/^(ENS[A-Z]*\d+)\.\d+$/, "$1") : name;
}
