import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { fetchModel } from '../../integrations/onnx/hub.js';
import { DEFAULT_MODEL, OnnxEmbedder } from '../../integrations/onnx/index.js';
import { ROOT, succeed } from '../support/processes.js';
import { interopPython } from '../support/python.js';
import { closedAfterTest, scratchFolder } from '../support/scratch.js';
import { trueDistance } from '../support/vectors.js';

afterEach(() => void vi.unstubAllEnvs());

test("the embeddings agree with sentence-transformers' own", async () => {
  const texts = [
    '',
    'grain',
    'How do I keep wheat dry?',
    'Crème brûlée, naïve façade, Größe, İstanbul',
    'Cre\u0300me\u00a0bru\u0302le\u0301e\u200b with\ttabs\r\nand lines',
    '穀物倉庫 곡물 зерно σιτάρι حبوب अनाज 🌾',
    'const x = a[0] ?? "it\'s"; // $5.00, 50% ± 2 [SEP] <b>',
    'x'.repeat(300),
    'The harvest was brought in before the rain, and the barn was full. '.repeat(60),
    ...readFileSync(join(ROOT, 'README.md'), 'utf8').split('\n\n'),
  ];
  const reference = JSON.parse(
    succeed(interopPython(), [join(ROOT, 'test/interop/reference_embeddings.py')], { input: JSON.stringify(texts) })
      .stdout,
  );
  const warnings = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => warnings.mockRestore());
  const embedder = closedAfterTest(await OnnxEmbedder.load());
  const vectors = await embedder.embed(texts);
  const cosines = vectors.map((vector, row) => 1 - trueDistance('cosine', vector, reference[row]));
  console.log(`The least cosine over ${texts.length} texts is ${Math.min(...cosines).toFixed(7)}`);
  expect(texts.filter((_, row) => !(cosines[row] >= 0.999))).toEqual([]);
  expect([embedder.dimensions, Math.hypot(...vectors[2])]).toEqual([384, expect.closeTo(1, 5)]);
  expect(warnings.mock.calls.map(([message]) => message)).toEqual([expect.stringContaining('reads the first 256')]);
});

describe('a mirror named by HF_ENDPOINT', () => {
  /** Serves the real model, with its weights behind a redirect as the hub has them. */
  async function startMirror(harm = (response, bytes) => response.end(bytes)) {
    const folder = await fetchModel(DEFAULT_MODEL, {});
    const weights = readFileSync(join(folder, 'onnx/model.onnx'));
    const requests = [];
    const server = createServer(({ url }, response) => {
      requests.push(url);
      const file = url.split('/mirror/farm/model/resolve/main/')[1];
      const hash = `"${createHash('sha256').update(weights).digest('hex')}"`;
      if (url === '/blob') harm(response.setHeader('content-length', weights.length), weights);
      else if (file === 'onnx/model.onnx') response.writeHead(302, { location: '/blob', 'x-linked-etag': hash }).end();
      else if (file?.startsWith('tokenizer')) response.end(readFileSync(join(folder, file)));
      else response.writeHead(404).end();
    }).listen(0, '127.0.0.1');
    await once(server, 'listening');
    onTestFinished(() => void server.close().closeAllConnections());
    vi.stubEnv('HF_ENDPOINT', `http://127.0.0.1:${server.address().port}/mirror/`);
    return { requests, server, cacheDir: scratchFolder() };
  }

  test('is asked once, and the folder then works by itself', async () => {
    const { requests, cacheDir } = await startMirror();
    const onProgress = vi.fn();
    const first = closedAfterTest(await OnnxEmbedder.load('farm/model', { cacheDir, onProgress }));
    expect(onProgress.mock.lastCall[0].done).toBe(onProgress.mock.lastCall[0].total);
    requests.length = 0;
    for (const model of ['farm/model', join(cacheDir, 'models/farm--model')]) {
      expect(await closedAfterTest(await OnnxEmbedder.load(model, { cacheDir })).embedQuery('rye')).toEqual(
        await first.embedQuery('rye'),
      );
    }
    expect(requests).toEqual([]);
  });

  test.each([
    ['MODEL_UNAVAILABLE', (response, bytes) => response.write(bytes.subarray(0, 1e6), () => response.destroy())],
    ['CHECKSUM_MISMATCH', (response, bytes) => response.end(Buffer.from(bytes).fill(7, 5e6, 6e6))],
  ])('that breaks a download gives %s, and leaves no weights behind', async (code, harm) => {
    const { cacheDir } = await startMirror(harm);
    await expect(OnnxEmbedder.load('farm/model', { cacheDir })).rejects.toMatchObject({ code });
    expect(readdirSync(join(cacheDir, 'models/farm--model/onnx'))).toEqual([]);
  });

  test('that lacks the model or is down gives a message with the fix', async () => {
    const { server, cacheDir } = await startMirror();
    await expect(OnnxEmbedder.load('farm/other', { cacheDir })).rejects.toThrow(/no such model.*Check the name/);
    server.close().closeAllConnections();
    await expect(OnnxEmbedder.load('farm/model', { cacheDir })).rejects.toThrow(/127\.0\.0\.1.*HF_ENDPOINT/);
  });
});

test('a folder that is missing, incomplete or damaged is named', async () => {
  const folder = scratchFolder();
  await expect(OnnxEmbedder.load(join(folder, 'absent'))).rejects.toThrow('There is no model folder');
  await expect(OnnxEmbedder.load(folder)).rejects.toThrow('has no onnx/model.onnx or model.onnx');
  writeFileSync(join(folder, 'model.onnx'), 'not a model');
  writeFileSync(join(folder, 'tokenizer.json'), '{}');
  await expect(OnnxEmbedder.load(folder)).rejects.toMatchObject({
    code: 'MODEL_UNAVAILABLE',
    message: expect.stringContaining('model.onnx'),
  });
});
