export { type AnnotateBroadOptions, annotateBroad } from "./annotate/annotate-broad.ts";
export { type AnnotateCellsOptions, annotateCells } from "./annotate/annotate-cells.ts";
export { type AnnotateClustersOptions, annotateClusters } from "./annotate/annotate-clusters.ts";
export type { GroupCallRow, TypeScoreRow, TypeSummaryRow } from "./annotate/annotation.ts";
export { type Annotation, annotationOf } from "./annotate/annotation.ts";
export { type CorrectAnnotationOptions, correctAnnotation } from "./annotate/correct.ts";
export type { MarkerMatchRow } from "./annotate/match.ts";
export { type SlimrParameters, type SlimrParametersOptions, slimrParameters } from "./annotate/slimr-parameters.ts";
export { type VerificationRow, type VerifyAnnotationOptions, verifyAnnotation } from "./annotate/verify.ts";
export type { Labelings } from "./cluster/cdi/cdi.ts";
export { type CdiMatrixOptions, type CdiOptions, type CdiRow, cdi } from "./cluster/cdi/cdi.ts";
export { type CdiGeneRow, type CdiGenesOptions, cdiGenes } from "./cluster/cdi/genes.ts";
export { type CdiSizeFactorsOptions, cdiSizeFactors } from "./cluster/cdi/size-factors.ts";
export { type FindClustersOptions, findClusters } from "./cluster/find-clusters.ts";
export { type FindNeighborsOptions, findNeighbors } from "./cluster/find-neighbors.ts";
export { type GaussianMixtureOptions, gaussianMixture } from "./cluster/gaussian-mixture.ts";
export { type KMeansOptions, kMeans } from "./cluster/k-means.ts";
export type { FloatArray, NumberArray } from "./data/arrays.ts";
export type { Column, Value } from "./data/column.ts";
export type { ControlOptions, Progress, Warning } from "./data/control.ts";
export { Dataset } from "./data/dataset.ts";
export type { Assay, Cell, DatasetInput, Gene } from "./data/dataset-parts.ts";
export { Embedding, type EmbeddingModel } from "./data/embedding.ts";
export { CytosolError, type ErrorCode } from "./data/errors.ts";
export { Factor, type Level } from "./data/factor.ts";
export type { GeneSets, GeneSetsInput } from "./data/gene-sets.ts";
export { type Edge, Graph, type GraphKind, type GraphParts } from "./data/graph.ts";
export type { Selection } from "./data/lookup.ts";
export type { MarkerList, MarkerListRow, MarkersInput } from "./data/marker-list.ts";
export { Matrix, type MatrixKind } from "./data/matrix.ts";
export { type DenseMatrixInput, denseMatrix, type SparseMatrixInput, sparseMatrix } from "./data/matrix-input.ts";
export type { Metadata, MetadataValue, ShapedArray, Step } from "./data/metadata.ts";
export type { Platform, Section, Spatial, TissueImage } from "./data/spatial.ts";
export { type Columns, type JoinOptions, type Row, Table } from "./data/table.ts";
export type { AdaptiveRecord, LearnedCutRow, MitoClusterRow, RemovedCellRow } from "./droplets/adaptive-record.ts";
export { type AmbientProfile, type AmbientProfileOptions, ambientProfile } from "./droplets/ambient-profile.ts";
export type { BarcodeRankRow } from "./droplets/barcode-ranks.ts";
export { type BarcodeRanks, type BarcodeRanksOptions, barcodeRanks } from "./droplets/barcode-ranks.ts";
export type { DoubletSampleRow, DoubletSummary } from "./droplets/doublets/calls.ts";
export { type DoubletFinderOptions, doubletFinder } from "./droplets/doublets/doublet-finder.ts";
export { findDoublets } from "./droplets/doublets/find-doublets.ts";
export type { FindDoubletsOptions } from "./droplets/doublets/settings.ts";
export { type EmptyDropsOptions, type EmptyDropsRow, emptyDrops } from "./droplets/empty-drops.ts";
export { demultiplex } from "./droplets/hashing/demultiplex.ts";
export { type HashedDropsOptions, hashedDrops } from "./droplets/hashing/hashed-drops.ts";
export type { HashingMethod, HashingMethodOptions } from "./droplets/hashing/methods.ts";
export { type MultipletRateOptions, multipletRate } from "./droplets/hashing/multiplet-rate.ts";
export type { DemultiplexOptions } from "./droplets/hashing/settings.ts";
export type { HashingSummary } from "./droplets/hashing/summary.ts";
export type { QcLimitRow, QcStageRow } from "./droplets/qc-record.ts";
export { type Configuration, configure, threadCount } from "./engine/engine.ts";
export { version } from "./engine/generated/version.ts";
export type { CombineMethod } from "./engine/numerics/combine-p.ts";
export type { Covariance, GaussianMixture } from "./engine/numerics/gaussian-mixture.ts";
export type { KMeans } from "./engine/numerics/k-means.ts";
export { type AdjustMethod, type AdjustPValuesOptions, adjustPValues } from "./engine/numerics/p-adjust.ts";
export type { RankingInput } from "./enrichment/columns.ts";
export { type GseaRow, gsea } from "./enrichment/gsea.ts";
export type { GseaOptions } from "./enrichment/options.ts";
export type { GeneSetsOrName } from "./enrichment/sets.ts";
export { type CompareCorrectionsOptions, type CorrectionRow, compareCorrections } from "./geomx/compare.ts";
export { type FindControlGenesOptions, findControlGenes } from "./geomx/controls.ts";
export { type RemoveBatchEffectsOptions, removeBatchEffects } from "./geomx/correct.ts";
export { type NormalizeRegionsOptions, normalizeRegions } from "./geomx/normalize.ts";
export { type RegionQcOptions, regionQc } from "./geomx/qc.ts";
export { type ReadGeoMxOptions, readGeoMx } from "./geomx/read.ts";
export { type MdsModel, type ReduceRegionsOptions, reduceRegions } from "./geomx/reduce.ts";
export { type TuneCorrectionOptions, type TuneCorrectionRow, tuneCorrection } from "./geomx/tune.ts";
export { readChain, writeChain } from "./io/chain.ts";
export { type DownloadOptions, download, type Resource } from "./io/download.ts";
export type { FormatName } from "./io/format.ts";
export { type ReadGeneSetsOptions, readGeneSets } from "./io/gene-sets/gmt.ts";
export { type HallmarkSetsOptions, hallmarkSets } from "./io/gene-sets/hallmark.ts";
export { type ReadRankingOptions, readRanking } from "./io/gene-sets/ranking.ts";
export { type FileInfo, info } from "./io/info.ts";
export { type JoinCellsOptions, joinCells } from "./io/join/cells.ts";
export { type JoinGenesOptions, joinGenes } from "./io/join/genes.ts";
export { type JoinPositionsOptions, joinPositions } from "./io/join/positions.ts";
export type { MarkerCollectionName } from "./io/markers/collections.ts";
export {
  type BrowseMarkersOptions,
  browseMarkers,
  type MarkerCollectionOptions,
  markerCollection,
} from "./io/markers/collections.ts";
export { type ReadMarkersOptions, readMarkers } from "./io/markers/read.ts";
export { type MarkersFromTableOptions, markersFromTable } from "./io/markers/test-results.ts";
export { type ReadOptions, read } from "./io/read.ts";
export { type ReadTableOptions, readSheets, readTable, type TableDialect } from "./io/read-table.ts";
export type { Source } from "./io/source.ts";
export type { WriteFormat } from "./io/write/target.ts";
export { type ToH5adOptions, toH5ad, type WriteOptions, write } from "./io/write.ts";
export type { FoldChange } from "./markers/effects.ts";
export { findMarkers } from "./markers/find-markers.ts";
export type { Contrast, Contrasts } from "./markers/linear/contrasts.ts";
export type { Design } from "./markers/linear/design.ts";
export { type DesignMatrixOptions, designMatrix } from "./markers/linear/design-matrix.ts";
export {
  type LinearModelRow,
  type TestLinearModelOptions,
  testLinearModel,
} from "./markers/linear/test-linear-model.ts";
export type { FindMarkersMatrixOptions, FindMarkersOptions, MarkerRow } from "./markers/marker-options.ts";
export {
  type PairwiseMarkersMatrixOptions,
  type PairwiseMarkersOptions,
  type PairwiseMarkersRow,
  pairwiseMarkers,
} from "./markers/pairwise/pairwise-markers.ts";
export {
  type CompareConditionsOptions,
  type ConditionRow,
  compareConditions,
} from "./markers/pseudobulk/compare-conditions.ts";
export { type FilterByExpressionOptions, filterByExpression } from "./markers/pseudobulk/filter-by-expression.ts";
export { type LogCpmOptions, logCpm } from "./markers/pseudobulk/log-cpm.ts";
export { type NormFactorsOptions, normFactors } from "./markers/pseudobulk/norm-factors.ts";
export { type PseudobulkOptions, pseudobulk } from "./markers/pseudobulk/pseudobulk.ts";
export { type VoomOptions, type VoomRow, voom } from "./markers/pseudobulk/voom.ts";
export { type TopMarkersOptions, topMarkers } from "./markers/top-markers.ts";
export {
  type WilcoxonAucMatrixOptions,
  type WilcoxonAucOptions,
  type WilcoxonAucRow,
  wilcoxonAuc,
} from "./markers/wilcoxon-auc.ts";
export type { Metric } from "./neighbors/search-index.ts";
export { type ScoreCellCycleOptions, scoreCellCycle } from "./preprocess/cell-cycle.ts";
export { type ExpressionOptions, expression } from "./preprocess/expression.ts";
export { type MergeOptions, merge } from "./preprocess/merge.ts";
export { type ScoreModulesOptions, scoreModules } from "./preprocess/module-scores.ts";
export { type NormalizeOptions, normalize } from "./preprocess/normalize.ts";
export { type FindOutliersOptions, findOutliers, type Outliers } from "./preprocess/outliers.ts";
export { type GenePattern, type QcMetricsOptions, qcMetrics } from "./preprocess/qc-metrics.ts";
export type { SctransformModel } from "./preprocess/sctransform/model.ts";
export { type PearsonResidualsOptions, pearsonResiduals } from "./preprocess/sctransform/residuals.ts";
export { type SctransformOptions, sctransform } from "./preprocess/sctransform/sctransform.ts";
export { type FindVariableGenesOptions, findVariableGenes } from "./preprocess/variable-genes.ts";
export { type HarmonyOptions, harmony } from "./reduce/harmony.ts";
export { type JackStraw, type JackStrawOptions, jackStraw } from "./reduce/jackstraw.ts";
export { type PcaModel, type PcaOptions, pca } from "./reduce/pca.ts";
export { type ProjectSketchOptions, projectSketch } from "./reduce/sketch/project-sketch.ts";
export { type LeverageScoresOptions, leverageScores, type SketchOptions, sketch } from "./reduce/sketch/sketch.ts";
export { type TsneOptions, tsne } from "./reduce/tsne.ts";
export { type UmapModel, type UmapOptions, umap } from "./reduce/umap.ts";
export { type ReportOptions, report } from "./report/report.ts";
export type {
  Citation,
  ReportBlock,
  ReportContext,
  ReportFigure,
  ReportMethods,
  ReportSection,
  ReportTable,
  ReportText,
} from "./report/section.ts";
export { type EnrichmentSectionOptions, enrichmentSection } from "./report/sections/enrichment.ts";
export { type SimulateOptions, simulate } from "./simulate/simulate.ts";
export { type BanksyOptions, banksy } from "./spatial/banksy/banksy.ts";
export { type BanksyModel, type BanksyPcaOptions, banksyPca } from "./spatial/banksy/banksy-pca.ts";
export { type BanksyHarmonicsOptions, banksyHarmonics } from "./spatial/banksy/harmonics.ts";
export { type SmoothLabelsOptions, smoothLabels } from "./spatial/banksy/smooth-labels.ts";
export { type BayesSpaceFit, type BayesSpaceOptions, bayesSpace } from "./spatial/bayesspace/cluster.ts";
export { type EnhanceSpotsOptions, enhanceSpots } from "./spatial/bayesspace/enhance.ts";
export { type PrepareBayesSpaceOptions, prepareBayesSpace } from "./spatial/bayesspace/prepare.ts";
export { type RelabelDomainsOptions, relabelDomains } from "./spatial/bayesspace/relabel.ts";
export type { StoredChain } from "./spatial/bayesspace/stored-chain.ts";
export {
  type TimeEnhancementOptions,
  type TimeEnhancementRow,
  timeEnhancement,
} from "./spatial/bayesspace/time-threads.ts";
export { type TuneBayesSpaceOptions, type TuneBayesSpaceRow, tuneBayesSpace } from "./spatial/bayesspace/tune.ts";
export { type BorderRow, type FindBordersOptions, findBorders } from "./spatial/borders/borders.ts";
export { type CompositionOptions, type CompositionRow, composition } from "./spatial/borders/composition.ts";
export { type CoreSpotRow, type SelectCoreSpotsOptions, selectCoreSpots } from "./spatial/borders/cores.ts";
export { type FindDepthLayersOptions, findDepthLayers } from "./spatial/borders/depth.ts";
export { groupCentroids, type LineRow, type TraceLinesOptions, traceLines } from "./spatial/borders/lines.ts";
export { type MarkSpotsOptions, markSpots } from "./spatial/borders/mark-spots.ts";
export {
  type FindNeighborhoodsOptions,
  findNeighborhoods,
  type NeighborhoodRow,
} from "./spatial/borders/neighborhoods.ts";
export { type CropOptions, crop } from "./spatial/crop.ts";
export { type EnhanceFeaturesOptions, enhanceFeatures } from "./spatial/features/enhance-features.ts";
export {
  type BoostBinarization,
  type BoostBinarizeOptions,
  boostBinarize,
} from "./spatial/genes/boost/binarization.ts";
export {
  type BoostNormalization,
  type BoostNormalizeOptions,
  boostNormalize,
} from "./spatial/genes/boost/normalization.ts";
export { type BoostSizeFactorsOptions, boostSizeFactors } from "./spatial/genes/boost/size-factors.ts";
export type { SpatialGeneOptions, SpatialGeneRow } from "./spatial/genes/frame.ts";
export { type BoostGpOptions, type BoostGpRow, boostGp } from "./spatial/genes/gp/boost-gp.ts";
export { type BoostIsingOptions, type BoostIsingRow, boostIsing } from "./spatial/genes/ising/ising.ts";
export { type MoransIOptions, type MoransIRow, moransI } from "./spatial/genes/moran.ts";
export { type NnSvgOptions, nnSvg } from "./spatial/genes/nnsvg/nn-svg.ts";
export type { NnSvgRow } from "./spatial/genes/nnsvg/results.ts";
export {
  type SilhouetteRankOptions,
  type SilhouetteRankRow,
  silhouetteRank,
} from "./spatial/genes/silhouette/silhouette-rank.ts";
export { type DetectGridOptions, detectGrid, type GridRow } from "./spatial/graph/grid.ts";
export { type NeighborTable, type NeighborTableOptions, neighborTable } from "./spatial/graph/neighbor-table.ts";
export { type PixelNeighborRow, type PixelNeighborsOptions, pixelNeighbors } from "./spatial/graph/pixel-neighbors.ts";
export { type FindSpatialNeighborsOptions, findSpatialNeighbors } from "./spatial/graph/spatial-neighbors.ts";
export { type DeconvolutionSummary, deconvolve } from "./spatial/rctd/deconvolve.ts";
export type { DeconvolveOptions } from "./spatial/rctd/options.ts";
export { type CellTypeProfiles, type CellTypeProfilesOptions, cellTypeProfiles } from "./spatial/rctd/reference.ts";
export { type RebinOptions, rebin } from "./spatial/rebin/rebin.ts";
export { type DenoiseSpacoOptions, denoiseSpaco } from "./spatial/spaco/denoise.ts";
export { type SpacoRow, type TestSpacoOptions, testSpaco } from "./spatial/spaco/gene-test.ts";
export type { SpacoModel } from "./spatial/spaco/model.ts";
export { type ProjectSpacoOptions, projectSpaco } from "./spatial/spaco/project.ts";
export { type SpacoOptions, spaco } from "./spatial/spaco/spaco.ts";
export { type Analysis, analyze } from "./workflows/analyze.ts";
export { type Domains, findDomains } from "./workflows/domains/find-domains.ts";
export type { DomainMethod, FindDomainsOptions } from "./workflows/domains/options.ts";
export { analyzeGeoMx, type GeoMxAnalysis } from "./workflows/geomx/analyze-geomx.ts";
export type { AnalyzeGeoMxOptions } from "./workflows/geomx/options.ts";
export type { RunQcOptions } from "./workflows/qc/options.ts";
export type { QcCellRow } from "./workflows/qc/run-qc.ts";
export { type QcResult, runQc } from "./workflows/qc/run-qc.ts";
export { type QcConfig, readQcConfig } from "./workflows/qc/scdrake-config.ts";
export type { AnalyzeOptions } from "./workflows/settings.ts";
