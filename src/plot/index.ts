export { Figure, type SaveOptions } from "./figure.ts";
export {
  type PlotLearnedCutsOptions,
  type PlotMitoClustersOptions,
  plotLearnedCuts,
  plotMitoClusters,
} from "./figures/adaptive.ts";
export { type PlotBordersOptions, plotBorders } from "./figures/borders.ts";
export { type PlotCallerAgreementOptions, plotCallerAgreement } from "./figures/caller-agreement.ts";
export { type PlotCdiOptions, plotCdi } from "./figures/cdi.ts";
export { type PlotCompositionOptions, plotComposition } from "./figures/composition.ts";
export { type PlotDensityOptions, plotDensity } from "./figures/density.ts";
export { type PlotDomainsOptions, plotDomainCurve, plotDomains } from "./figures/domains.ts";
export { type PlotDotsOptions, plotDots } from "./figures/dots.ts";
export { type PlotDoubletsOptions, plotDoubletScores, plotPkSweep } from "./figures/doublets.ts";
export { type PlotDroppedCellsOptions, plotDroppedCells } from "./figures/dropped-cells.ts";
export { type PlotElbowOptions, plotElbow } from "./figures/elbow.ts";
export { type PlotEmbeddingOptions, plotEmbedding } from "./figures/embedding.ts";
export { type PlotHeatmapOptions, plotHeatmap } from "./figures/heatmap.ts";
export { type PlotJackStrawOptions, plotJackStraw } from "./figures/jackstraw.ts";
export { type PlotKneeOptions, plotKnee } from "./figures/knee.ts";
export { type PlotMarkerRocOptions, plotMarkerRoc } from "./figures/marker-roc.ts";
export { type PlotPathwaysOptions, plotPathways } from "./figures/pathways.ts";
export { type PlotQcScatterOptions, plotQcScatter } from "./figures/qc-scatter.ts";
export { type PlotRunningScoreOptions, plotRunningScore } from "./figures/running-score.ts";
export {
  type PlotDenoisedOptions,
  type PlotSpatialComponentsOptions,
  plotDenoised,
  plotSpatialComponents,
} from "./figures/spaco.ts";
export { type PlotSpatialOptions, plotSpatial } from "./figures/spatial.ts";
export { type PlotSpatialGenesOptions, plotSpatialGenes } from "./figures/spatial-genes.ts";
export { plotSubspots } from "./figures/subspots.ts";
export { type PlotTagCountsOptions, plotTagCounts } from "./figures/tag-counts.ts";
export { type PlotTagEmbeddingOptions, plotTagEmbedding } from "./figures/tag-embedding.ts";
export { type PlotTagHeatmapOptions, plotTagHeatmap } from "./figures/tag-heatmap.ts";
export {
  type PlotTypeBoxesOptions,
  type PlotTypeMarkersOptions,
  type PlotVerificationOptions,
  plotTypeBoxes,
  plotTypeMarkers,
  plotVerification,
} from "./figures/type-markers.ts";
export {
  type PlotTypeConfidenceOptions,
  type PlotTypeScoresOptions,
  plotTypeConfidence,
  plotTypeScores,
} from "./figures/type-scores.ts";
export {
  type PlotTypeMapsOptions,
  type PlotTypeWeightsOptions,
  plotTypeMaps,
  plotTypeWeights,
} from "./figures/type-weights.ts";
export { type PlotVariableGenesOptions, plotVariableGenes } from "./figures/variable-genes.ts";
export { type PlotViolinOptions, plotViolin } from "./figures/violin.ts";
export { type PlotVolcanoOptions, plotVolcano } from "./figures/volcano.ts";
export {
  type PlotCorrectionCurveOptions,
  type PlotCorrectionsOptions,
  plotCorrectionCurve,
  plotCorrections,
} from "./geomx/corrections.ts";
export { type PlotRegionFlowOptions, plotRegionFlow } from "./geomx/flow.ts";
export { type PlotGeneQcOptions, type PlotRegionQcOptions, plotGeneQc, plotRegionQc } from "./geomx/quality.ts";
export { type PlotRegionsOptions, plotRegions } from "./geomx/regions.ts";
export { type PlotRleOptions, plotRle } from "./geomx/rle.ts";
export { type PlotScreeOptions, plotScree } from "./geomx/scree.ts";
export { type GridOptions, grid } from "./grid.ts";
export type { FigureOptions } from "./options.ts";
export { levelColors } from "./palette.ts";
