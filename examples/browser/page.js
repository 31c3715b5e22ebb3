import { chosenFiles, droppedFiles } from "./dropped.js";

const STEPS = {
  read: "Reading",
  simulate: "Simulating",
  qcMetrics: "Checking quality",
  normalize: "Normalising",
  findVariableGenes: "Finding variable genes",
  pca: "Computing principal components",
  findNeighbors: "Finding neighbours",
  findClusters: "Clustering",
  umap: "Computing the UMAP",
  wilcoxonAuc: "Finding markers",
  report: "Making the report",
};
const SAVE_LABEL = "Download .h5ad";

const byId = (id) => document.getElementById(id);
let worker;
let reportUrl;
let dataUrl;

function say(message) {
  Object.assign(byId("message"), { textContent: message ?? "", hidden: !message });
}

function show(screen, message) {
  for (const main of document.querySelectorAll("main")) main.hidden = main.id !== screen;
  say(message);
}

function setSaving(label) {
  Object.assign(byId("save-data"), { textContent: label ?? SAVE_LABEL, disabled: label !== undefined });
}

/** Ending the worker stops its threads too, and gives back all their memory. */
function reset(message) {
  worker?.terminate();
  for (const url of [reportUrl, dataUrl]) if (url) URL.revokeObjectURL(url);
  worker = reportUrl = dataUrl = undefined;
  byId("report").removeAttribute("src");
  setSaving();
  show("start", message);
}

function download(href, name) {
  Object.assign(document.createElement("a"), { href, download: name }).click();
}

const replies = {
  progress({ step, fraction }) {
    if (reportUrl) return setSaving(`Writing, ${Math.round(100 * fraction)}%`);
    const label = STEPS[step] ?? step;
    if (byId("step").textContent !== label) byId("step").textContent = label;
    byId("progress").value = fraction;
  },
  report({ blob }) {
    reportUrl = URL.createObjectURL(blob);
    byId("report").src = reportUrl;
    show("result");
  },
  data({ blob }) {
    dataUrl = URL.createObjectURL(blob);
    setSaving();
    download(dataUrl, "data.h5ad");
  },
  failure({ message = "The analysis could not start. Check that the example's server is still running." }) {
    if (!reportUrl) return reset(message);
    setSaving();
    say(message);
  },
};

/** Without `files`, the data is simulated. */
function start(files) {
  if (files?.length === 0) return say("There are no files in that. Give a matrix file, or the folder that holds it.");
  if (!byId("options").reportValidity()) return;
  reset();
  const options = Object.fromEntries(
    Array.from(byId("options").elements, (input) => [input.name, input.valueAsNumber]),
  );
  const names = new Set(files?.map(({ path }) => path.split("/")[0]) ?? ["Simulated tissue"]);
  const title = names.size === 1 ? [...names][0] : undefined;
  byId("subject").textContent = title ?? `${files.length} files`;
  byId("step").textContent = "Starting";
  byId("progress").removeAttribute("value");
  show("working");
  byId("cancel").focus();
  worker = new Worker("worker.js", { type: "module" });
  worker.onmessage = ({ data: reply, target }) => target === worker && replies[reply.type](reply);
  worker.onerror = replies.failure;
  worker.postMessage({ task: "analyze", files, title, options });
}

for (const name of ["files", "folder"]) {
  const input = byId(name);
  byId(`choose-${name}`).onclick = () => input.click();
  input.onchange = () => {
    start(chosenFiles(input.files));
    input.value = "";
  };
}
byId("simulate").onclick = () => start();
byId("cancel").onclick = () => reset("The analysis was cancelled.");
byId("again").onclick = () => reset();
byId("save-report").onclick = () => download(reportUrl, "report.html");
byId("save-data").onclick = () => {
  if (dataUrl) return download(dataUrl, "data.h5ad");
  setSaving("Writing");
  worker.postMessage({ task: "save" });
};

addEventListener("dragover", (event) => {
  event.preventDefault();
  document.body.classList.add("dragging");
});
addEventListener("dragleave", () => document.body.classList.remove("dragging"));
addEventListener("drop", (event) => {
  event.preventDefault();
  document.body.classList.remove("dragging");
  // A stray drop must not end an analysis, or replace a result that has not been saved.
  if (!worker) droppedFiles(event.dataTransfer).then(start, ({ message }) => say(message));
});
