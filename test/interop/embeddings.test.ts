import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { fetchModel } from '../../integrations/onnx/hub.js';
import { DEFAULT_MODEL, OnnxEmbedder } from '../../integrations/onnx/index.js';
import { closedAfterTest, scratchFolder } from '../support/scratch.js';

afterEach(() => void vi.unstubAllEnvs());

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
