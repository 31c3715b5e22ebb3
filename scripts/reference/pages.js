import { join } from "node:path";
import { createProgram } from "../../dist/cli/program.js";
import { apiPages } from "./api-pages.js";
import { commandPage } from "./command-page.js";
import { page, table } from "./markdown.js";
import { ROOT } from "./source.js";

export const FOLDER = join(ROOT, "docs/reference");

/** The text of each file in docs/reference, by its name. The commands come from the built package. */
export function referencePages(items) {
  const pages = [...apiPages(items), commandPage(createProgram())];
  const index = page(
    "# Reference",
    "Every function, class, option, result column and flag. [data.md](../data.md) explains what they have in common.",
    table(
      ["Topic", "Holds"],
      pages.map(({ file, title, contents }) => [`[${title}](${file})`, contents]),
    ),
  );
  return new Map([["README.md", index], ...pages.map(({ file, text }) => [file, text])]);
}
