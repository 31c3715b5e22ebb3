// Only checked, by a strict compiler in a user's project. Each expected error shows that a type has not become `any`.
import { type Dataset, normalize, qcMetrics, read, wilcoxonAuc } from "cytosol";
import { parallelMap } from "cytosol/parallel";
import { plotEmbedding } from "cytosol/plot";

const data: Dataset = await normalize(await read("counts.h5"));
export const genes: string[] = Array.from(await wilcoxonAuc(data), (row) => row.gene);
export const png: Uint8Array = await (await plotEmbedding(data)).toPng();
export const measured: Dataset[] = await parallelMap([data], (item, { cytosol }) => cytosol.qcMetrics(item));

// @ts-expect-error: no such option
await qcMetrics(data, { misspelt: true });
// @ts-expect-error: not a Dataset
await plotEmbedding("counts.h5");
// @ts-expect-error: no such function
await parallelMap([data], (item, { cytosol }) => cytosol.misspelt(item));
