import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { type Dataset, QUERY_COUNT } from './dataset.js';

const FOLDER = process.env.FASHION_MNIST_DIR ?? '/usr/share/datasets/fashion-mnist';
const DIMENSIONS = 784;
const IDX_HEADER_BYTES = 16;

function readImages(file: string): Float32Array {
  const path = join(FOLDER, file);
  if (!existsSync(path)) {
    throw new Error(`${path} is missing. Run "apt-get install dataset-fashion-mnist", or set FASHION_MNIST_DIR.`);
  }
  return new Float32Array(gunzipSync(readFileSync(path)).subarray(IDX_HEADER_BYTES));
}

/** Fashion-MNIST (Zalando Research): the training images, searched with test images. */
export async function loadFashionMnist(): Promise<Dataset> {
  return {
    name: 'fashion-mnist',
    dimensions: DIMENSIONS,
    metric: 'euclidean',
    vectors: readImages('train-images-idx3-ubyte.gz'),
    queries: readImages('t10k-images-idx3-ubyte.gz').slice(0, QUERY_COUNT * DIMENSIONS),
  };
}
