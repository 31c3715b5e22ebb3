import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { Dataset } from "../data/dataset.ts";
import { type ReportOptions, report } from "../report/report.ts";
import { isCancellation } from "./failure.ts";
import type { Session } from "./session.ts";

/** Writes report.html. One that cannot be made is a warning, so that the results beside it are not lost. */
export async function writeReport(folder: string, data: Dataset, options: ReportOptions, session: Session) {
  const page = await report(data, { ...session.control, ...options }).catch((error) => {
    if (isCancellation(error)) throw error;
    session.warn(`The results are saved without report.html, which could not be made: ${error.message}`);
  });
  if (page) await writeFile(join(folder, "report.html"), page);
}
