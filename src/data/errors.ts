/** What went wrong, for programs. Messages are for people and may be reworded; codes stay. */
export type ErrorCode =
  /** An option is unknown, or its value is not allowed. */
  | "BAD_OPTION"
  /** The data cannot be analysed as asked: wrong dimensions, negative counts, too few cells. */
  | "BAD_DATA"
  /** A named gene, cell, column, layer, embedding or graph is not there. */
  | "NOT_FOUND"
  /** A gene symbol stands for several genes. */
  | "AMBIGUOUS"
  /** An earlier step has to run first. */
  | "MISSING_STEP"
  /** A layer holds counts where logs are needed, or the reverse. */
  | "WRONG_LAYER"
  | "FILE_NOT_FOUND"
  /** A file is cut off, corrupt or inconsistent. */
  | "BAD_FILE"
  | "UNSUPPORTED_FORMAT"
  /** The system refused to read or write. */
  | "IO"
  | "OUT_OF_MEMORY"
  | "ABORTED"
  | "WORKER_DIED"
  /** Some items of a parallel call failed. The error is a ParallelError. */
  | "TASKS_FAILED"
  /** An item ran past its timeout, or a job past its time limit. */
  | "TIMEOUT"
  /** The scheduler refused a job, or someone cancelled it there. */
  | "SCHEDULER"
  /** A function or a value cannot be sent to a worker. */
  | "NOT_PORTABLE"
  /** A checkpoint was made with other inputs or options. */
  | "CHECKPOINT_MISMATCH"
  /** A bug in cytosol. */
  | "INTERNAL";

/** Every error that cytosol throws on purpose. An aborted call's is named "AbortError", as on the web. */
export class CytosolError extends Error {
  /** The kind of fault. It stays the same between releases, while messages may be reworded. */
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.name = code === "ABORTED" ? "AbortError" : "CytosolError";
    this.code = code;
  }
}
