declare module 'lz4js' {
  const lz4: {
    compressBound(length: number): number;
    /** Returns the compressed length, or 0 if nothing repeats. */
    compressBlock(
      source: Uint8Array,
      target: Uint8Array,
      start: number,
      length: number,
      hashTable: Uint32Array,
    ): number;
    /** Returns where the output ends. */
    decompressBlock(source: Uint8Array, target: Uint8Array, start: number, length: number, targetStart: number): number;
  };
  export default lz4;
}
