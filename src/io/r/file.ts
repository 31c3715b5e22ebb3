// An .rds, which holds one object, or a workspace (.rda, .RData), which holds a pairlist of them.
import type { Scope } from "../../engine/scope.ts";
import type { InputFile } from "../source.ts";
import { openContent } from "./decompress.ts";
import { notReadable } from "./limits.ts";
import { NumberReader } from "./numbers.ts";
import { Parser } from "./parse.ts";
import { Stream } from "./stream.ts";
import type { RNumbers, RValue } from "./values.ts";

const WORKSPACE_BYTES = "RDX3\n".length;

function signatureOf(head: Uint8Array): { isWorkspace: boolean; encoding: string } | undefined {
  const text = String.fromCharCode(...head.subarray(0, 16));
  const match = /^(RD[XAB]\d\r?\n)?(X(?=\n\0\0\0)|B(?=\n.\0\0\0)|A(?=\r?\n[23]\r?\n\d{5}))/.exec(text);
  return match ? { isWorkspace: match[1] !== undefined, encoding: match[2] } : undefined;
}

export async function isRFile(file: InputFile): Promise<boolean> {
  const content = await openContent(file);
  await content.close();
  return signatureOf(content.head) !== undefined;
}

export class RFile {
  readonly scope: Scope;
  readonly #file: InputFile;
  readonly #numbers: NumberReader;

  constructor(file: InputFile, scope: Scope) {
    this.scope = scope;
    this.#file = file;
    this.#numbers = new NumberReader(scope);
  }

  parse(): Promise<{ root: RValue; isWorkspace: boolean }> {
    return this.#withStream(async (stream, head) => {
      const signature = signatureOf(head);
      if (signature?.encoding !== "X") {
        throw notReadable(
          "It was saved with ascii = TRUE or xdr = FALSE. Load it in R, and save it again with saveRDS(object, file).",
        );
      }
      await stream.pass((signature.isWorkspace ? WORKSPACE_BYTES : 0) + "X\n".length);
      const version = await stream.word();
      if (version !== 2 && version !== 3) {
        throw notReadable(
          `It is in version ${version} of R's format. Save it with saveRDS(object, file, version = 3).`,
        );
      }
      // The versions of R that wrote it and that can read it, and the writer's encoding.
      await stream.pass(8);
      if (version === 3) await stream.take(await stream.word());
      const root = await new Parser(stream, this.#numbers).item();
      await stream.finish();
      return { root, isWorkspace: signature.isWorkspace };
    });
  }

  /** Reads the file once more for those of the vectors that `parse` passed over, if there are any. */
  async fetch(vectors: readonly RNumbers[]): Promise<void> {
    const missing = [...new Set(vectors)].filter((vector) => !vector.chunks && !vector.sequence);
    if (missing.length === 0) return;
    await this.#withStream(async (stream) => {
      for (const vector of missing.sort((a, b) => a.position - b.position)) {
        await stream.pass(vector.position - stream.position);
        await this.#numbers.read(stream, vector, { keep: true });
      }
    });
  }

  async #withStream<Result>(work: (stream: Stream, head: Uint8Array) => Promise<Result>): Promise<Result> {
    const content = await openContent(this.#file, (fraction) => this.scope.control.progress(fraction));
    try {
      return await work(new Stream(content, this.scope), content.head);
    } finally {
      await content.close();
    }
  }
}
