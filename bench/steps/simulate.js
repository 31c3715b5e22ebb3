import { simulate } from "cytosol";

export default ({ counts }) => ({ simulate: () => simulate({ cells: counts.nCells }) });
