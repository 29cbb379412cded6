// What the kill test's writer does at each step, so that the test can work out what the store must hold.
export const DIMENSIONS = 24;

/** A step's writes, which form one commit. A value of undefined is a deletion. */
export function keyValueWrites(step) {
  const valueFor = (salt) =>
    [step + salt / 8, `text ${step}/${salt}`, noise(step + salt, 40 + (step % 3000))][(step + salt) % 3];
  if (step % 400 === 399) return Array.from({ length: 12 }, (_, at) => [`large/${at}`, noise(step + at, 70_000)]);
  if (step % 7 === 0)
    return Array.from({ length: 5 }, (_, at) => [`key/${(step + 31 * at) % 500}`, at === 4 ? undefined : valueFor(at)]);
  return [[`key/${step % 500}`, valueFor(0)]];
}

export function vectorWrites(step) {
  const write = (salt) => {
    const vector = Float32Array.from(noise(step * 2000 + salt, DIMENSIONS), (byte) => byte - 127.5);
    return [String((step * 131 + salt) % 6000), { vector, metadata: { step } }];
  };
  if (step % 50 === 0) return Array.from({ length: 1500 }, (_, salt) => write(salt));
  return step % 9 === 0 ? [0, 1, 2].map((salt) => [write(salt)[0], undefined]) : [write(0)];
}

function noise(seed, length) {
  const bytes = new Uint8Array(length);
  for (let at = 0, state = Math.imul(seed + 1, 0x9e3779b1); at < length; at++) {
    state = Math.imul(state ^ (state >>> 15), 0x2c1b3c6d) + 1;
    bytes[at] = state >>> 24;
  }
  return bytes;
}
