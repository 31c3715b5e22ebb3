// A BayesSpace chain as an HDF5 file: a dataset for each parameter, whose first axis is the stored state.
import type { ControlOptions } from "../data/control.ts";
import { CytosolError } from "../data/errors.ts";
import { describe } from "../data/format.ts";
import { resolveOptions } from "../data/options.ts";
import { compute } from "../engine/compute.ts";
import { toPath, writeAtomically } from "../platform/files.ts";
import { isStoredChain, type StoredChain } from "../spatial/bayesspace/stored-chain.ts";
import { readMetadata } from "./h5ad/read-metadata.ts";
import { writeMetadata } from "./h5ad/write-metadata.ts";
import { withHdf5 } from "./hdf5/file.ts";
import { Hdf5Writer, type NewGroup } from "./hdf5/writer.ts";
import { badFile, unsupported } from "./problems.ts";
import { openSource, type Source } from "./source.ts";

const FORMAT = "cytosol-chain";
/** Every later release must read each version that was ever released. */
const VERSION = 1;

/** Saves the chain that `keepChain` left in `metadata`. */
export async function writeChain(chain: StoredChain, path: string | URL, options: ControlOptions = {}): Promise<void> {
  const { control } = resolveOptions("writeChain", options, {});
  if (!isStoredChain(chain)) {
    const message = `writeChain takes a chain, such as data.metadata.domain.chain, but got ${describe(chain)}. Keep one with the option keepChain.`;
    throw new CytosolError("BAD_DATA", message);
  }
  const target = await toPath(path);
  await compute(control, (scope) =>
    writeAtomically(target, async (writeAt) => {
      const writer = new Hdf5Writer(writeAt);
      const root = (await writeMetadata({ scope, writer, compress: false, patterns: [] }, chain, [
        "chain",
      ])) as NewGroup;
      root.attributes[FORMAT] = String(VERSION);
      writer.finish(root);
      control.throwIfAborted();
    }),
  );
}

/** Reads the chain that `writeChain` saved. */
export async function readChain(source: Source, options: ControlOptions = {}): Promise<StoredChain> {
  const { control } = resolveOptions("readChain", options, {});
  const input = await openSource(source, options.signal);
  const { file } = input;
  const notChain = () => badFile(input.name, "is not a chain that writeChain saves. For an .h5ad, use read.");
  if (!file) throw notChain();
  const refuse = (problem: string) => {
    throw badFile(input.name, `is damaged: ${problem}`);
  };
  const chain = await compute(control, (scope) =>
    withHdf5(file, scope, async (root) => {
      const version = Number(root.attribute(FORMAT));
      if (version > VERSION)
        throw unsupported(
          input.name,
          `is a chain of format ${version}, but this release reads up to ${VERSION}. Update cytosol.`,
        );
      return version >= 1 && readMetadata({ scope, warn: refuse }, root);
    }),
  );
  if (isStoredChain(chain)) return chain;
  throw notChain();
}
