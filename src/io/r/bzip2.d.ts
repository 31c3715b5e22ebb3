// The package's block decoder, which unlike its main entry needs none of Node's modules.
declare module "unbzip2-stream/lib/bzip2.js" {
  /** The next `count` bits. `null` moves on to a whole byte. */
  type Bits = (count: number | null) => number;

  const decoder: {
    /** The block size, in units of 100,000 bytes. */
    header(bits: Bits): number;
    /** Decodes a block. Returns the running checksum, or `null` at the end of a stream. */
    decompress(bits: Bits, write: (byte: number) => void, work: Int32Array, size: number, sum: number): number | null;
  };
  export default decoder;
}
