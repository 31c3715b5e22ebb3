import type { Dataset } from "./dataset.ts";

/** What one row of the data is. */
export function nounOf({ spatial, history }: Dataset): string {
  if (history.some(({ step }) => step === "readGeoMx" || step === "regionQc")) return "region";
  return spatial?.platform === "visium" ? "spot" : spatial?.platform === "visium-hd" ? "bin" : "cell";
}

/** For the start of a label: "Cells", "Spots" and so on. */
export function nounTitle(data: Dataset): string {
  const noun = nounOf(data);
  return `${noun[0].toUpperCase()}${noun.slice(1)}s`;
}
