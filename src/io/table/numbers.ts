// Numbers with a decimal point or comma, and with or without marks between thousands.
import { isMissingNumber } from "./fields.ts";

export type Decimal = "." | ",";

function notation(decimal: Decimal, thousands: Decimal): RegExp {
  const whole = `(?:\\d+|[1-9]\\d{0,2}([${thousands} '’])\\d{3}(?:\\1\\d{3})*)`;
  return new RegExp(`^[-+−]?(?:(?:${whole}(?:[${decimal}]\\d*)?|[${decimal}]\\d+)(?:e[-+]?\\d+)?|inf(?:inity)?)$`, "i");
}

const NOTATIONS = { ".": notation(".", ","), ",": notation(",", ".") };

export function isNumber(field: string): boolean {
  return NOTATIONS["."].test(field) || NOTATIONS[","].test(field);
}

/** NaN where the field is missing. */
export function toNumber(field: string, decimal: Decimal): number {
  const plain = field === "" || (decimal === "," && field.includes(".")) ? Number.NaN : Number(field);
  if (!Number.isNaN(plain)) return plain;
  if (isMissingNumber(field)) return Number.NaN;
  const bare = field.replace(decimal === "." ? /[, '’]/g : /[. '’]/g, "");
  return Number(bare.replace(",", ".").replace("−", "-").replace(/inf.*/i, "Infinity"));
}

export interface NumberSurvey {
  /** The decimal marks with which every field is a number or missing. */
  decimals: Decimal[];
  /** The first field with a point or a comma, or -1. Without one, the decimal mark makes no difference. */
  marked: number;
}

export function surveyNumbers(fields: readonly string[]): NumberSurvey {
  let [point, comma, marked] = [true, true, -1];
  for (let at = 0; at < fields.length && (point || comma); at++) {
    const field = fields[at];
    const [own, other]: boolean[] = [point && NOTATIONS["."].test(field), comma && NOTATIONS[","].test(field)];
    if (!own && !other && isMissingNumber(field)) continue;
    [point, comma] = [own, other];
    if (marked < 0 && /[.,]/.test(field)) marked = at;
  }
  return { decimals: [...(point ? ["." as const] : []), ...(comma ? ["," as const] : [])], marked };
}

/** Semicolons separate fields where the comma is the decimal mark. */
export function usualDecimal(delimiter: string | undefined): Decimal {
  return delimiter === ";" ? "," : ".";
}
