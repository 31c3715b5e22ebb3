import type { Citation } from "../section.ts";

export const CITATIONS = {
  bayesSpace: {
    label: "Zhao et al. 2021",
    reference:
      "Zhao E, Stone MR, Ren X, et al. (2021). Spatial transcriptomics at subspot resolution with BayesSpace. Nature Biotechnology 39:1375–1384.",
    doi: "10.1038/s41587-021-00935-2",
  },
  banksy: {
    label: "Singhal et al. 2024",
    reference:
      "Singhal V, Chou N, Lee J, et al. (2024). BANKSY unifies cell typing and tissue domain segmentation for scalable spatial omics data analysis. Nature Genetics 56:431–441.",
    doi: "10.1038/s41588-024-01664-3",
  },
  rctd: {
    label: "Cable et al. 2022",
    reference:
      "Cable DM, Murray E, Zou LS, et al. (2022). Robust decomposition of cell type mixtures in spatial transcriptomics. Nature Biotechnology 40:517–526.",
    doi: "10.1038/s41587-021-00830-w",
  },
  scDblFinder: {
    label: "Germain et al. 2021",
    reference:
      "Germain PL, Lun A, Garcia Meixide C, Macnair W, Robinson MD (2021). Doublet identification in single-cell sequencing data using scDblFinder. F1000Research 10:979.",
    doi: "10.12688/f1000research.73600.2",
  },
  doubletFinder: {
    label: "McGinnis et al. 2019",
    reference:
      "McGinnis CS, Murrow LM, Gartner ZJ (2019). DoubletFinder: doublet detection in single-cell RNA sequencing data using artificial nearest neighbors. Cell Systems 8:329–337.",
    doi: "10.1016/j.cels.2019.03.003",
  },
  sketch: {
    label: "Hao et al. 2024",
    reference:
      "Hao Y, Stuart T, Kowalski MH, et al. (2024). Dictionary learning for integrative, multimodal and scalable single-cell analysis. Nature Biotechnology 42:293–304.",
    doi: "10.1038/s41587-023-01767-y",
  },
  seurat: {
    label: "Stuart et al. 2019",
    reference:
      "Stuart T, Butler A, Hoffman P, et al. (2019). Comprehensive integration of single-cell data. Cell 177:1888–1902.",
    doi: "10.1016/j.cell.2019.05.031",
  },
  emptyDrops: {
    label: "Lun et al. 2019",
    reference:
      "Lun ATL, Riesenfeld S, Andrews T, et al. (2019). EmptyDrops: distinguishing cells from empty droplets in droplet-based single-cell RNA sequencing data. Genome Biology 20:63.",
    doi: "10.1186/s13059-019-1662-y",
  },
  sctransform: {
    label: "Hafemeister and Satija 2019",
    reference:
      "Hafemeister C, Satija R (2019). Normalization and variance stabilization of single-cell RNA-seq data using regularized negative binomial regression. Genome Biology 20:296.",
    doi: "10.1186/s13059-019-1874-1",
  },
  sctransform2: {
    label: "Choudhary and Satija 2022",
    reference:
      "Choudhary S, Satija R (2022). Comparison and evaluation of statistical error models for scRNA-seq. Genome Biology 23:27.",
    doi: "10.1186/s13059-021-02584-9",
  },
  varianceModel: {
    label: "Lun, McCarthy and Marioni 2016",
    reference:
      "Lun ATL, McCarthy DJ, Marioni JC (2016). A step-by-step workflow for low-level analysis of single-cell RNA-seq data with Bioconductor. F1000Research 5:2122.",
    doi: "10.12688/f1000research.9501.2",
  },
  moduleScores: {
    label: "Tirosh et al. 2016",
    reference:
      "Tirosh I, Izar B, Prakadan SM, et al. (2016). Dissecting the multicellular ecosystem of metastatic melanoma by single-cell RNA-seq. Science 352:189–196.",
    doi: "10.1126/science.aad0501",
  },
  jaccard: {
    label: "Levine et al. 2015",
    reference:
      "Levine JH, Simonds EF, Bendall SC, et al. (2015). Data-driven phenotypic dissection of AML reveals progenitor-like cells that correlate with prognosis. Cell 162:184–197.",
    doi: "10.1016/j.cell.2015.05.047",
  },
  louvain: {
    label: "Blondel et al. 2008",
    reference:
      "Blondel VD, Guillaume J-L, Lambiotte R, Lefebvre E (2008). Fast unfolding of communities in large networks. Journal of Statistical Mechanics 2008:P10008.",
    doi: "10.1088/1742-5468/2008/10/P10008",
  },
  leiden: {
    label: "Traag et al. 2019",
    reference:
      "Traag VA, Waltman L, van Eck NJ (2019). From Louvain to Leiden: guaranteeing well-connected communities. Scientific Reports 9:5233.",
    doi: "10.1038/s41598-019-41695-z",
  },
  harmony: {
    label: "Korsunsky et al. 2019",
    reference:
      "Korsunsky I, Millard N, Fan J, et al. (2019). Fast, sensitive and accurate integration of single-cell data with Harmony. Nature Methods 16:1289–1296.",
    doi: "10.1038/s41592-019-0619-0",
  },
  tsne: {
    label: "van der Maaten 2014",
    reference:
      "van der Maaten L (2014). Accelerating t-SNE using tree-based algorithms. Journal of Machine Learning Research 15:3221–3245.",
  },
  umap: {
    label: "McInnes et al. 2018",
    reference:
      "McInnes L, Healy J, Melville J (2018). UMAP: Uniform Manifold Approximation and Projection for dimension reduction. arXiv:1802.03426.",
    doi: "10.48550/arXiv.1802.03426",
  },
  rankSum: {
    label: "Mann and Whitney 1947",
    reference:
      "Mann HB, Whitney DR (1947). On a test of whether one of two random variables is stochastically larger than the other. Annals of Mathematical Statistics 18:50–60.",
    doi: "10.1214/aoms/1177730491",
  },
  mast: {
    label: "Finak et al. 2015",
    reference:
      "Finak G, McDavid A, Yajima M, et al. (2015). MAST: a flexible statistical framework for assessing transcriptional changes and characterizing heterogeneity in single-cell RNA sequencing data. Genome Biology 16:278.",
    doi: "10.1186/s13059-015-0844-5",
  },
  grubbs: {
    label: "Grubbs 1969",
    reference: "Grubbs FE (1969). Procedures for detecting outlying observations in samples. Technometrics 11:1–21.",
  },
  changePoints: {
    label: "Matteson and James 2014",
    reference:
      "Matteson DS, James NA (2014). A nonparametric approach for multiple change point analysis of multivariate data. Journal of the American Statistical Association 109:334–345.",
  },
  jackStraw: {
    label: "Chung and Storey 2015",
    reference:
      "Chung NC, Storey JD (2015). Statistical significance of variables driving systematic variation in high-dimensional data. Bioinformatics 31:545–554.",
  },
  standR: {
    label: "Liu et al. 2024",
    reference:
      "Liu N, Bhuva DD, Mohamed A, et al. (2024). standR: spatial transcriptomic analysis for GeoMx DSP data. Nucleic Acids Research 52:e2.",
    doi: "10.1093/nar/gkad1026",
  },
  tmm: {
    label: "Robinson and Oshlack 2010",
    reference:
      "Robinson MD, Oshlack A (2010). A scaling normalization method for differential expression analysis of RNA-seq data. Genome Biology 11:R25.",
  },
  ruv4: {
    label: "Gagnon-Bartsch et al. 2013",
    reference:
      "Gagnon-Bartsch JA, Jacob L, Speed TP (2013). Removing unwanted variation from high dimensional data with negative controls. Technical Report 820, Department of Statistics, University of California, Berkeley.",
  },
  ruvG: {
    label: "Risso et al. 2014",
    reference:
      "Risso D, Ngai J, Speed TP, Dudoit S (2014). Normalization of RNA-seq data using factor analysis of control genes or samples. Nature Biotechnology 32:896–902.",
  },
  limma: {
    label: "Ritchie et al. 2015",
    reference:
      "Ritchie ME, Phipson B, Wu D, et al. (2015). limma powers differential expression analyses for RNA-sequencing and microarray studies. Nucleic Acids Research 43:e47.",
    doi: "10.1093/nar/gkv007",
  },
  voom: {
    label: "Law et al. 2014",
    reference:
      "Law CW, Chen Y, Shi W, Smyth GK (2014). voom: precision weights unlock linear model analysis tools for RNA-seq read counts. Genome Biology 15:R29.",
    doi: "10.1186/gb-2014-15-2-r29",
  },
  fdr: {
    label: "Benjamini and Hochberg 1995",
    reference:
      "Benjamini Y, Hochberg Y (1995). Controlling the false discovery rate: a practical and powerful approach to multiple testing. Journal of the Royal Statistical Society B 57:289–300.",
    doi: "10.1111/j.2517-6161.1995.tb02031.x",
  },
} satisfies Record<string, Citation>;

export const cite = ({ label }: Citation) => `(${label})`;
