/** Options that keep a call's warnings out of the log. */
export const quiet = { onWarning() {} };

/** The result of `work`, which is given the options to pass on, and its warnings. */
export async function withWarnings(work) {
  const warnings = [];
  const result = await work({ onWarning: ({ message }) => warnings.push(message) });
  return { result, warnings };
}

/** `withWarnings`, with the warnings as one text, one a line. */
export async function withWarningText(work) {
  const { result, warnings } = await withWarnings(work);
  return { result, warnings: warnings.join("\n") };
}

export async function warningsOf(work) {
  return (await withWarningText(work)).warnings;
}
