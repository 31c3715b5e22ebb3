import type { Control } from "../data/control.ts";
import { describe } from "../data/format.ts";
import { badFile } from "./problems.ts";
import type { Source } from "./source.ts";
import { openTable } from "./table/grid.ts";
import { decodeText, readContent, utf16Encoding } from "./table/text.ts";

const QUOTE_HINT = 'Indent with spaces, and put values such as "&" and "|" in straight quotes.';

/** A YAML file of keys and values, in any encoding that editors save. */
export async function readYaml(
  source: Source,
  control: Control,
): Promise<{ name: string; content: Record<string, unknown> }> {
  const { file } = await openTable(source, control);
  const bytes = await readContent(file);
  const { parseDocument } = await import("yaml");
  const document = parseDocument(decodeText(bytes, utf16Encoding(bytes)), { merge: true, logLevel: "error" });
  const problem = document.errors[0] ?? document.warnings.find(({ code }) => code === "TAG_RESOLVE_FAILED");
  if (problem) {
    const hint = problem.code === "TAG_RESOLVE_FAILED" ? "Code is not run here: write its value." : QUOTE_HINT;
    throw badFile(file.name, `is not YAML that can be read: ${problem.message.split(/:?\n/)[0]}. ${hint}`);
  }
  let content: unknown;
  try {
    content = document.toJS();
  } catch (error) {
    throw badFile(file.name, `is not YAML that can be read: ${(error as Error).message}. ${QUOTE_HINT}`);
  }
  if (content === null) throw badFile(file.name, "has no keys. Check that it was saved.");
  if (typeof content !== "object" || Array.isArray(content))
    throw badFile(file.name, `must have lines of the form "key: value", but holds ${describe(content).slice(0, 80)}.`);
  return { name: file.name, content: content as Record<string, unknown> };
}
