import { formatCount } from "../../data/format.ts";

/** Whole numbers in full, and others to three digits. */
export function formatNumber(value: number): string {
  if (!Number.isFinite(value)) return Number.isNaN(value) ? "NA" : `${value < 0 ? "−" : ""}∞`;
  if (value < 0) return `−${formatNumber(-value)}`;
  if (Number.isInteger(value) || value >= 999.5) return formatCount(Math.round(value));
  return value < 0.001 ? value.toExponential(1) : value.toPrecision(3);
}

export function capitalize(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}
