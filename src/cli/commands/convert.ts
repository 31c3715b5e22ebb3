import { type Command, Option } from "commander";
import { plural } from "../../data/format.ts";
import { chooseTarget, WRITE_FORMATS } from "../../io/write/target.ts";
import { type WriteOptions, write } from "../../io/write.ts";
import { addSharedFlags, examples, type SharedFlags, textFlag, unusedSeedFlag } from "../flags.ts";
import { keepListed, readGeneList } from "../gene-list.ts";
import { addInput, type InputFlags, readInput } from "../input.ts";
import { inSession } from "../session.ts";

interface ConvertFlags extends SharedFlags, InputFlags, Pick<WriteOptions, "format" | "layer" | "compress"> {
  output: string;
  genes?: string;
  outputRows?: WriteOptions["rows"];
}

function convert(input: string, flags: ConvertFlags): Promise<void> {
  const { output, format, layer, compress, outputRows: rows } = flags;
  const options = { format, layer, compress, rows };
  return inSession(flags, async (session) => {
    // A name that cannot be written is refused before the wait.
    chooseTarget(output, "Dataset", options);
    const genes = flags.genes === undefined ? undefined : await readGeneList(flags.genes, session);
    const data = keepListed(await readInput(input, flags, session), genes, session);
    await write(data, output, { ...options, ...session.control });
    session.say(`Wrote ${plural(data.nCells, "cell")} and ${plural(data.nGenes, "gene")} to ${output}`);
  });
}

export function addConvert(program: Command): void {
  const command = program
    .command("convert")
    .summary("save as .h5ad, a 10x folder, a 10x .h5, CSV or TSV")
    .description(
      "Saves the input in the format that the output's extension names: .h5ad, .h5 (10x), .csv or .tsv (with .gz to " +
        "compress them), or none for a 10x folder. Only .h5ad holds everything; a warning names what is left out.",
    )
    .addOption(textFlag("-o, --output <path>", "the file or folder to write").makeOptionMandatory())
    .addOption(new Option("--format <name>", "in place of the extension").choices(WRITE_FORMATS))
    .addOption(textFlag("--layer <name>", "for CSV and TSV: the layer or assay to write (default: counts)"))
    .addOption(new Option("--output-rows <what>", "for CSV and TSV (default: genes)").choices(["genes", "cells"]))
    .option("--compress", "deflate the matrices of an .h5ad")
    .addOption(textFlag("--genes <file>", "save only these ids or symbols, one a line"))
    .addOption(unusedSeedFlag())
    .addHelpText(
      "after",
      examples(
        "convert seurat.rds -o for-scanpy.h5ad",
        "convert data.h5ad -o for-seurat/",
        "convert counts.tsv.gz --positions positions.csv -o spatial.h5ad",
        "convert data.h5ad -o normalized.csv.gz --layer normalized",
      ),
    );
  addSharedFlags(addInput(command)).action(convert);
}
