import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import Slugger from "github-slugger";
import { expect, it } from "vitest";
import { PAGES, ROOT, tokensOf } from "./manual.js";

function anchorsOf(page) {
  const slugger = new Slugger();
  return new Set(tokensOf(page, "heading").map(({ text }) => slugger.slug(text)));
}

const anchors = new Map(PAGES.map((page) => [page, anchorsOf(page)]));

const links = PAGES.flatMap((page) =>
  [...tokensOf(page, "link"), ...tokensOf(page, "image")]
    .filter(({ href }) => !/^[a-z]+:/.test(href))
    .map(({ href }) => {
      const [path, anchor] = href.split("#");
      return { page, href, anchor, target: path ? join(dirname(page), path) : page };
    }),
);

it("has a file and a heading for each relative link", () => {
  const resolves = ({ target, anchor }) => (anchor ? anchors.get(target)?.has(anchor) : existsSync(join(ROOT, target)));
  expect(links.length).toBeGreaterThan(PAGES.length);
  expect(links.filter((link) => !resolves(link)).map(({ page, href }) => `${page}: ${href}`)).toEqual([]);
});

it("lists each page in the README", () => {
  const listed = links.filter(({ page }) => page === "README.md").map(({ target }) => target);
  expect(PAGES.filter((page) => dirname(page) === "docs" && !listed.includes(page))).toEqual([]);
});
