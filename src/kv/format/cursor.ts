export const MOST_VARINT_BYTES = 8;

/** A position in a byte array, for reading or writing. Numbers are little-endian. */
export class Cursor {
  bytes: Uint8Array;
  view: DataView;
  at = 0;

  constructor(bytes: Uint8Array) {
    this.bytes = bytes;
    this.view = viewOf(bytes);
  }

  /** Swaps the array for one of another size, keeping the bytes before the position. */
  resize(sizeBytes: number): void {
    const resized = new Uint8Array(sizeBytes);
    resized.set(this.bytes.subarray(0, this.at));
    this.bytes = resized;
    this.view = viewOf(resized);
  }

  /** Makes room to write this much more. */
  reserve(count: number): void {
    if (this.at + count > this.bytes.length)
      this.resize(Math.max(this.at + count, Math.min(2 * this.bytes.length, 2 ** 30)));
  }

  /** Seven bits a byte, lowest first, for whole numbers up to 2^53. */
  writeVarint(value: number): void {
    const { bytes } = this;
    let { at } = this;
    for (; value > 0x7fffffff; value = Math.floor(value / 128)) bytes[at++] = (value % 128) | 128;
    for (; value > 127; value >>>= 7) bytes[at++] = value | 128;
    bytes[at++] = value;
    this.at = at;
  }

  readVarint(): number {
    const { bytes } = this;
    let byte = bytes[this.at++];
    let value = byte & 127;
    for (let weight = 128; byte > 127; weight *= 128) {
      byte = bytes[this.at++];
      value += (byte & 127) * weight;
    }
    return value;
  }

  writeBytes(source: Uint8Array): void {
    this.bytes.set(source, this.at);
    this.at += source.length;
  }
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

export function bytesOf(view: ArrayBufferView): Uint8Array {
  return new Uint8Array(view.buffer, view.byteOffset, view.byteLength);
}
