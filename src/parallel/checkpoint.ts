// A checkpoint is a folder. checkpoint.json says which call it belongs to, and each run of that call appends frames
// to a results file of its own: one for each item done, with the item's index and fingerprint, and its value.
import { CytosolError } from "../data/errors.ts";
import { Folder } from "../platform/folder.ts";
import { identify } from "./functions.ts";
import { decode, laterRelease } from "./wire/decode.ts";
import { fingerprint } from "./wire/fingerprint.ts";
import type { Packet } from "./wire/format.ts";
import { Frames } from "./wire/frames.ts";
import type { Setup } from "./worker.ts";

const FORMAT = 1;
const MANIFEST = "checkpoint.json";
const RESULTS = /^results-.*\.bin$/;

/** The manifest's fields that must match, and how a message speaks of each. */
const CHANGES = {
  function: "another function",
  shared: "other options or shared arguments",
  seed: "another seed",
  chunkSize: "another chunk size",
  items: "another number of items",
};

interface Saved {
  index: number;
  item: string;
  packets: readonly Packet[];
}

function mismatch(folder: Folder, change: string): CytosolError {
  return new CytosolError(
    "CHECKPOINT_MISMATCH",
    `The checkpoint ${folder.path} was made with ${change}. Undo the change to resume, or use a new folder to start afresh.`,
  );
}

type Manifest = Record<string, unknown>;

function readManifest(folder: Folder): Manifest | undefined {
  const text = folder.readText(MANIFEST);
  if (text === undefined) return undefined;
  let stored: Manifest | undefined;
  try {
    stored = JSON.parse(text);
  } catch {
    // It is refused below.
  }
  if (typeof stored?.format !== "number")
    throw new CytosolError("BAD_FILE", `${folder.file(MANIFEST)} is damaged, or is not cytosol's. Use a new folder.`);
  if (stored.format > FORMAT) throw laterRelease(`The checkpoint ${folder.path}`);
  return stored;
}

function checkManifest(folder: Folder, stored: Manifest | undefined, wanted: Manifest): void {
  if (!stored) throw new CytosolError("BAD_FILE", `${folder.path} has lost its ${MANIFEST}. Use a new folder.`);
  const changes = Object.entries(CHANGES).filter(([name]) => stored[name] !== wanted[name]);
  if (changes.length > 0) throw mismatch(folder, changes.map(([, words]) => words).join(" and "));
}

export class Checkpoint {
  readonly folder: Folder;
  readonly #frames: Frames;
  readonly #file = `results-${crypto.randomUUID()}.bin`;
  /** Where each value lies. Values are read when wanted, since a reduce may have more of them than memory holds. */
  readonly #places = new Map<number, { item: string; file: string; position: number }>();

  constructor(folder: Folder, frames: Frames) {
    this.folder = folder;
    this.#frames = frames;
  }

  /** `count` is the number of items, if that is known. */
  static async open(location: string | URL, setup: Setup, count: number | undefined): Promise<Checkpoint> {
    const folder = await Folder.make(location);
    const manifest = {
      format: FORMAT,
      function: await fingerprint(identify(setup.fn), "The function"),
      shared: await fingerprint(setup.shared, "shared"),
      seed: setup.seed,
      chunkSize: setup.stride,
      items: count ?? null,
    };
    const stored = readManifest(folder);
    const files = folder.list().filter((name) => RESULTS.test(name));
    // Until a result is saved there is nothing to mix, and the call may change.
    if (files.length === 0) await folder.writeText(MANIFEST, `${JSON.stringify(manifest, null, 2)}\n`);
    else checkManifest(folder, stored, manifest);

    const checkpoint = new Checkpoint(folder, await Frames.load());
    for (const file of files) await checkpoint.#scan(file);
    return checkpoint;
  }

  /** The saved value, if there is one. `item` is the item's fingerprint, and `label` its name in an error. */
  async load(index: number, item: string, label: string): Promise<{ value: unknown } | undefined> {
    const place = this.#places.get(index);
    if (!place) return undefined;
    if (place.item !== item) throw mismatch(this.folder, `other input: ${label} has changed`);
    for await (const { message } of this.#frames.read<Saved>(this.folder, place.file, place.position))
      return { value: decode(message.packets[0]) };
    return undefined;
  }

  has(index: number): boolean {
    return this.#places.has(index);
  }

  save(index: number, item: string, value: Packet): void {
    this.#frames.append<Saved>(this.folder, this.#file, { index, item, packets: [value] });
  }

  async #scan(file: string): Promise<void> {
    let position = 0;
    for await (const { message, end } of this.#frames.read<Saved>(this.folder, file)) {
      this.#places.set(message.index, { item: message.item, file, position });
      position = end;
    }
  }
}
