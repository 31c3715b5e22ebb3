import { deflateSync } from "node:zlib";
import { unzlibSync } from "fflate";
import { readMatrixMarket } from "../../../dist/io/matrix-market.js";
import { openSource } from "../../../dist/io/source.js";
import { assertAgree, fastestIn, fastestPlain, inScope } from "../harness.js";
import { rows } from "../inputs.js";
import { accumulate } from "../plain.js";

const CHUNK_LENGTH = 80_000;
const MOST_ENTRIES = 4_000_000;

/** A chunk of Cell Ranger's .h5: numbers of `width` bytes, shuffled into planes of bytes and deflated. */
function toChunk(numbers, width) {
  const planes = new Uint8Array(width * numbers.length);
  planes.set(numbers);
  planes.set(
    numbers.map((number) => number >> 8),
    numbers.length,
  );
  return { stream: deflateSync(planes, { level: 4 }), length: planes.length };
}

/** Bytes: those read and those written. fflate is the plain version, and does not verify the checksum as we do. */
export async function inflate() {
  const { genes, values, entries } = await rows();
  const chunks = [];
  for (let end = CHUNK_LENGTH; end <= Math.min(entries, MOST_ENTRIES); end += CHUNK_LENGTH)
    chunks.push(
      toChunk(genes.subarray(end - CHUNK_LENGTH, end), 8),
      toChunk(values.subarray(end - CHUNK_LENGTH, end), 4),
    );
  const out = new Uint8Array(8 * CHUNK_LENGTH);
  const plainly = ({ stream, length }) => unzlibSync(stream, { out: out.subarray(0, length) });

  const { seconds } = await inScope((scope) => {
    const inputs = chunks.map(({ stream }) => scope.put(new Uint8Array(stream)));
    const output = scope.reserve(Uint8Array, out.length);
    const scratch = scope.reserve(Uint8Array, scope.call("inflateScratchBytes", {}));
    const ours = ({ stream, length }, at) =>
      scope.call("inflate", { input: inputs[at], inputBytes: stream.length, output, outputBytes: length, scratch });
    for (const [at, chunk] of chunks.entries()) {
      ours(chunk, at);
      assertAgree("inflate", output.view(), plainly(chunk));
    }
    return fastestIn(scope, () => chunks.map(ours));
  });
  const plain = await fastestPlain(() => chunks.map(plainly));
  const bytes = chunks.reduce((total, { stream, length }) => total + stream.length + length, 0);
  return { title: "Inflating .h5 chunks", seconds, plainSeconds: plain.seconds, bytes };
}

/** Lines of "gene cell count", in the order of the cells. */
function parseLines(text, start, nCells, entries) {
  const [sizes, genes, values] = [new Int32Array(nCells + 1), new Uint16Array(entries), new Uint16Array(entries)];
  for (let entry = 0, at = start; entry < entries; entry++) {
    let gene = 0;
    let cell = 0;
    let count = 0;
    for (let byte = text[at++]; byte >= 48; byte = text[at++]) gene = 10 * gene + byte - 48;
    for (let byte = text[at++]; byte >= 48; byte = text[at++]) cell = 10 * cell + byte - 48;
    for (let byte = text[at++]; byte >= 48; byte = text[at++]) count = 10 * count + byte - 48;
    genes[entry] = gene - 1;
    values[entry] = count;
    sizes[cell]++;
  }
  return { offsets: accumulate(sizes), genes, values };
}

/**
 * Bytes: the text, and 3 for each non-zero stored. The plain version checks nothing, and takes only whole numbers that
 * come in order.
 */
export async function mtx() {
  const { offsets, genes, values, nGenes } = await rows();
  const nCells = offsets.findLastIndex((offset) => offset <= MOST_ENTRIES);
  const entries = offsets[nCells];
  const header = `%%MatrixMarket matrix coordinate integer general\n${nGenes} ${nCells} ${entries}\n`;
  const linesOf = (cell) => {
    let lines = "";
    for (let at = offsets[cell]; at < offsets[cell + 1]; at++) lines += `${genes[at] + 1} ${cell + 1} ${values[at]}\n`;
    return Buffer.from(lines);
  };
  const text = new Uint8Array(
    Buffer.concat([Buffer.from(header), ...Array.from({ length: nCells }, (_, cell) => linesOf(cell))]),
  );

  const [file] = await (await openSource(text)).list();
  const ours = await inScope((scope) => fastestIn(scope, () => readMatrixMarket(scope, file, async () => false)));
  const plain = await fastestPlain(() => parseLines(text, header.length, nCells, entries));
  let start = 0;
  for (const block of ours.result.storage.blocks) {
    const end = start + block.offsets[block.nCells];
    for (const part of ["genes", "values"]) assertAgree("mtx", block[part], plain.result[part].subarray(start, end));
    start = end;
  }
  assertAgree("mtx entries", [start], [plain.result.offsets[nCells]]);
  return { title: "Reading mtx", seconds: ours.seconds, plainSeconds: plain.seconds, bytes: text.length + 3 * entries };
}
