// The maps, and the controls that they share.
import { compareNatural } from "../../data/factor.ts";
import { CellMap, type MapEvents } from "./cell-map.ts";
import { type Coloring, colorByGene, colorByGroup, colorByNumber } from "./coloring.ts";
import { element } from "./dom.ts";
import { legend } from "./legend.ts";
import type { MapView, Payload } from "./payload.ts";
import { unpackPoints } from "./scene.ts";
import { unpack } from "./unpack.ts";

interface Choice {
  heading: string;
  name: string;
  geneId?: string;
  load(): Coloring | Promise<Coloring>;
}

function listChoices(payload: Payload): Choice[] {
  const { groups, numbers, genes } = payload;
  return [
    ...groups.map((group) => ({ heading: "Groups", name: group.name, load: () => colorByGroup(group) })),
    ...numbers.map((column) => ({
      heading: "Measures",
      name: column.name,
      load: () => colorByNumber(column, payload),
    })),
    ...genes
      .toSorted((a, b) => compareNatural(a.name, b.name))
      .map((gene) => ({ heading: "Genes", name: gene.name, geneId: gene.id, load: () => colorByGene(gene, payload) })),
  ];
}

function choiceMenu(choices: Choice[]): HTMLSelectElement {
  const options = (label: string) =>
    choices.flatMap(({ heading, name }, at) =>
      heading === label ? [element("option", { value: `${at}` }, name)] : [],
    );
  const headings = new Set(choices.map(({ heading }) => heading));
  return element("select", {}, ...[...headings].map((label) => element("optgroup", { label }, ...options(label))));
}

function opacitySlider(maps: CellMap[]): HTMLElement {
  const slider = element("input", { type: "range", min: "0", max: "1", step: "0.05", value: "1" });
  slider.addEventListener("input", () => {
    for (const map of maps) map.fade(slider.valueAsNumber);
  });
  return element("label", {}, "Opacity on tissue", slider);
}

async function openMap(view: MapView, events: MapEvents): Promise<CellMap> {
  const image = view.image && element("img", { src: view.image.url });
  await image?.decode();
  return new CellMap(view, await unpackPoints(view), image, events);
}

/** Fills `root`, and makes the gene buttons of the whole page colour its maps. */
export async function explore(root: HTMLElement, payload: Payload): Promise<void> {
  const choices = listChoices(payload);
  const barcodes: string[] = JSON.parse(new TextDecoder().decode(await unpack(payload.barcodes)));
  const first = await choices[0].load();
  let current = first;
  const events: MapEvents = {
    onHover(cell) {
      for (const map of maps) map.mark(cell);
    },
    describe: (cell) => [
      element("b", {}, barcodes[cell]),
      ...[...new Set([first, current])].map(({ name, describe }) => element("div", {}, `${name}: ${describe(cell)}`)),
    ],
  };
  const maps = await Promise.all(payload.views.map((view) => openMap(view, events)));
  const menu = choiceMenu(choices);
  const key = element("div", { class: "legend" });

  async function recolor(): Promise<void> {
    const index = menu.selectedIndex;
    const coloring = index === 0 ? first : await choices[index].load();
    if (index !== menu.selectedIndex) return;
    current = coloring;
    const chosen = new Set<number>();
    const redraw = () => {
      for (const map of maps) map.color(coloring, chosen);
    };
    key.replaceChildren(...legend(coloring, chosen, redraw));
    redraw();
  }

  const controls = element("div", { class: "controls" }, element("label", {}, "Colour by", menu));
  if (payload.views.some((view) => view.image)) controls.append(opacitySlider(maps));
  root.append(controls, element("div", { class: "maps" }, ...maps.map((map) => map.element)), key);
  menu.addEventListener("change", recolor);
  const choiceOf = new Map(choices.map(({ geneId }, index) => [geneId, index]));
  for (const link of document.querySelectorAll<HTMLButtonElement>("button[data-gene]")) {
    const index = choiceOf.get(link.dataset.gene);
    if (index === undefined) continue;
    link.disabled = false;
    link.title = "Colour the maps by this gene";
    link.addEventListener("click", () => {
      menu.selectedIndex = index;
      menu.focus({ preventScroll: true });
      root.scrollIntoView();
      return recolor();
    });
  }
  await recolor();
}
