// The script of a report. The build bundles it into ../generated/page.ts.
import { explore } from "./explorer.ts";
import { enhanceTable } from "./tables.ts";

document.body.classList.add("live");
for (const block of document.querySelectorAll(".table")) enhanceTable(block);

const [root, payload] = ["maps_explorer", "maps_payload"].map((id) => document.getElementById(id));
if (root && payload) explore(root, JSON.parse(payload.textContent));

// A sandboxed frame may not navigate, even within its own page.
for (const link of self === top ? [] : document.querySelectorAll<HTMLAnchorElement>("nav a")) {
  link.addEventListener("click", (event) => {
    event.preventDefault();
    document.getElementById(link.hash.slice(1))?.scrollIntoView();
  });
}
