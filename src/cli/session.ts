import { constants } from "node:os";
import type { ControlOptions } from "../data/control.ts";
import { configure } from "../engine/engine.ts";
import { inFlagTerms } from "./failure.ts";
import type { SharedFlags } from "./flags.ts";
import { ProgressDisplay } from "./progress.ts";

/** A command's link to the person who runs it. */
export interface Session {
  /** To spread into the options of every long call. */
  control: Required<ControlOptions>;
  /** Prints a line on stderr, unless --quiet. */
  say(line: string): void;
  warn(message: string): void;
  /** Ends the progress bar's line. */
  endLine(): void;
  /** The warnings so far. */
  warnings: string[];
}

/** The first signal cancels the work, and the second exits at once. Either way the code is the shell's 128 + signal. */
function cancelOnSignals(): AbortSignal {
  const controller = new AbortController();
  for (const name of ["SIGINT", "SIGTERM"] as const) {
    const code = 128 + constants.signals[name];
    process.on(name, () => (controller.signal.aborted ? process.exit(code) : controller.abort(code)));
  }
  return controller.signal;
}

export async function inSession({ threads, quiet }: SharedFlags, work: (session: Session) => Promise<void>) {
  configure({ threads });
  const display = new ProgressDisplay();
  const warnings: string[] = [];
  const endLine = () => display.endLine();
  const print = (line: string) => {
    endLine();
    process.stderr.write(`${line}\n`);
  };
  const warn = (message: string) => {
    warnings.push(inFlagTerms(message));
    print(`warning: ${warnings.at(-1)}`);
  };
  const control: Session["control"] = {
    signal: cancelOnSignals(),
    onProgress: quiet ? () => {} : (progress) => display.update(progress),
    onWarning: ({ message }) => warn(message),
  };
  try {
    await work({ control, say: quiet ? () => {} : print, warn, endLine, warnings });
  } finally {
    endLine();
  }
}
