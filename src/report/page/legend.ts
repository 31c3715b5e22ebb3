import { formatCount } from "../../data/format.ts";
import type { Coloring } from "./coloring.ts";
import { button, element } from "./dom.ts";

function colorBar({ name, colors, note }: Coloring, [low, high]: [string, string]): Node[] {
  const bar = element("span", { class: "ramp" });
  bar.style.background = `linear-gradient(to right, ${colors.join()})`;
  const scale = element("div", { class: "scale" }, element("b", {}, name), low, bar, high);
  return note ? [scale, element("p", { class: "note" }, note)] : [scale];
}

/** A colour bar, or a key whose entries add their group to `chosen` or take it out. */
export function legend(coloring: Coloring, chosen: Set<number>, onChange: () => void): Node[] {
  const { group, ends } = coloring;
  if (!group) return ends ? colorBar(coloring, ends) : [];
  const entries = group.levels.map((level, code) => {
    const swatch = element("span", { class: "swatch" });
    swatch.style.background = group.colors[code];
    const toggle = () => {
      if (!chosen.delete(code)) chosen.add(code);
      entry.setAttribute("aria-pressed", String(chosen.has(code)));
      onChange();
    };
    const size = element("small", {}, formatCount(group.sizes[code]));
    const entry = button({ "aria-pressed": "false" }, toggle, swatch, element("span", {}, level), size);
    return entry;
  });
  return [element("div", { class: "key" }, element("b", {}, group.name), ...entries)];
}
