// Writes docs/reference from the source's types and doc comments. Build first.
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { undocumented } from "./glossary.js";
import { FOLDER, referencePages } from "./pages.js";
import { readApi } from "./source.js";

const items = readApi();
const pages = referencePages(items);
rmSync(FOLDER, { recursive: true, force: true });
mkdirSync(FOLDER);
for (const [file, text] of pages) writeFileSync(join(FOLDER, file), text);
for (const gap of undocumented(items)) console.warn(`No doc comment in ${gap}`);
