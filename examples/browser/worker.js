// All the work happens here, so that the page stays responsive. One worker does one analysis, and keeps its result.
import { analyze, read, report, simulate, toH5ad } from "cytosol";

const warnings = [];
const control = {
  onProgress: (progress) => postMessage({ type: "progress", ...progress }),
  onWarning: ({ message }) => warnings.push(message),
};
let analysis;

const tasks = {
  async analyze({ files, title, options }) {
    // `read` finds its way in a folder by the files' names.
    const source = files?.map(({ file, path }) => new File([file], path));
    const counts = source ? await read(source, control) : await simulate(control);
    analysis = await analyze(counts, { ...options, ...control });
    const page = await report(analysis.data, { ...control, markers: analysis.markers, title, warnings });
    return { type: "report", blob: new Blob([page], { type: "text/html" }) };
  },
  save: async () => ({ type: "data", blob: new Blob([await toH5ad(analysis.data, control)]) }),
};

self.onmessage = async ({ data: request }) => {
  postMessage(await tasks[request.task](request).catch(({ message }) => ({ type: "failure", message })));
};
