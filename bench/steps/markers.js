import { wilcoxonAuc } from "cytosol";

export default ({ data }) => ({ wilcoxonAuc: () => wilcoxonAuc(data, { groupBy: "cluster" }) });
