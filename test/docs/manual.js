// The manual's pages, parsed as GitHub does.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Marked } from "marked";

export const ROOT = join(import.meta.dirname, "../..");

const inDocs = readdirSync(join(ROOT, "docs"), { recursive: true }).filter((path) => path.endsWith(".md"));
export const PAGES = ["README.md", ...inDocs.sort().map((path) => `docs/${path}`)];

/** A page's tokens of one of marked's types, such as "code", "link" or "heading", in order. */
export function tokensOf(page, type) {
  const parser = new Marked();
  const found = [];
  parser.walkTokens(parser.lexer(readFileSync(join(ROOT, page), "utf8")), (token) => {
    if (token.type === type) found.push(token);
  });
  return found;
}
