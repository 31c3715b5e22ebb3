/** HDF5's numbers for what may have been done to a chunk. */
export const Filter = { deflate: 1, shuffle: 2, fletcher32: 3, lzf: 32000 } as const;

/** Writers make chunks of about 1 MiB. */
export const MAX_CHUNK_BYTES = 1 << 28;
