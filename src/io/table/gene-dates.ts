// Spreadsheets turn genes such as SEPT2, MARCH1 and DEC1 into dates, and 2310009E13 into a number.
import { listSome, plural } from "../../data/format.ts";

const MONTH = "(Feb|Mar|Mär|Mrz|Apr|Sept?|Oct|Okt|Nov|Dec|Dez)\\.?";
const SPELLED = new RegExp(`^(\\d\\d?(-|\\. ?)${MONTH}(-\\d{2,4})?|${MONTH}-(0\\d|1[0-5]))$`, "i");
const NUMERIC = /^(\d{4}-\d\d-\d\d([ T]00:00(:00)?)?|\d\d?[/.]\d\d?[/.](\d\d){1,2}|\d[.,]\d+E\+\d\d)$/;
/** Days since 1900, from the years 1998 to 2036. */
const DAY_NUMBER = /^(3[6-9]|4\d)\d{3}$/;
const SYMBOL = /^[A-Za-z][\w.-]*$/;

/** `areGenes` where the names are known to be genes. Otherwise most must look like symbols: real dates are no fault. */
export function warnOfDates(where: string, names: readonly string[], areGenes: boolean, warn: (text: string) => void) {
  const share = () => names.filter((name) => SYMBOL.test(name)).length / names.filter(Boolean).length;
  const dates = names.filter((name) => SPELLED.test(name) || NUMERIC.test(name));
  const days = areGenes ? names.filter((name) => DAY_NUMBER.test(name)) : [];
  const suspects = days.length > 0 && share() > 0.9 ? [...dates, ...days] : dates;
  if (suspects.length === 0 || !(areGenes || share() >= 0.5)) return;
  warn(
    `${where} has ${plural(suspects.length, "name")} that a spreadsheet seems to have turned into a date or a number: ` +
      `${listSome([...new Set(suspects)], 5)}. Genes such as SEPT2 and MARCH1 suffer this, and then match nothing. ` +
      "Export the table again, with that column formatted as text.",
  );
}
