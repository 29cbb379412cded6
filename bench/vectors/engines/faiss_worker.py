"""faiss's HNSW behind the calls of worker.ts. Queries are timed here, so that the pipe costs faiss nothing."""

import json
import sys
import time
from typing import Any

import faiss
import numpy as np
from numpy.typing import NDArray

Setting = dict[str, Any]


class FaissWorker:
    index: faiss.IndexHNSW
    queries: NDArray[np.float32]
    k: int
    next_query: int = 0

    def build(self, request: dict[str, Any]) -> dict[str, float]:
        dimensions, self.k = request["dimensions"], request["k"]
        vectors = np.fromfile(request["vectors"], np.float32).reshape(-1, dimensions)
        self.queries = np.fromfile(request["queries"], np.float32).reshape(-1, dimensions)
        metric = faiss.METRIC_INNER_PRODUCT if request["metric"] == "cosine" else faiss.METRIC_L2
        started_at = time.perf_counter()
        self.index = faiss.index_factory(dimensions, request["description"], metric)
        self.index.hnsw.efConstruction = request["efConstruction"]
        self.index.train(vectors)
        self.index.add(vectors)
        faiss.write_index(self.index, request["path"])
        seconds = time.perf_counter() - started_at
        faiss.omp_set_num_threads(1)
        return {"seconds": seconds}

    def answers(self, setting: Setting, count: int) -> list[list[int]]:
        self.index.hnsw.efSearch = setting["effort"]
        return self.index.search(self.queries[:count], self.k)[1].tolist()

    def time(self, setting: Setting, warm_up_seconds: float, timed_seconds: float) -> float:
        self.index.hnsw.efSearch = setting["effort"]
        warm_rate = self._rate(1, warm_up_seconds)
        if setting.get("way") != "batched":
            return self._rate(1, timed_seconds)
        # One call, with about as many queries as fit in the time.
        return self._rate(max(1, int(warm_rate * timed_seconds)), 0)

    def _rate(self, per_call: int, least_seconds: float) -> float:
        total = len(self.queries)
        queries = np.roll(self.queries, -self.next_query, axis=0)
        calls = [queries[start : start + per_call] for start in range(0, total, per_call)]
        done, elapsed, started_at = 0, 0.0, time.perf_counter()
        while done == 0 or elapsed < least_seconds:
            call = calls[done // per_call % len(calls)]
            self.index.search(call, self.k)
            done += len(call)
            elapsed = time.perf_counter() - started_at
        self.next_query = (self.next_query + done) % total
        return done / elapsed


def main() -> None:
    worker = FaissWorker()
    for line in sys.stdin:
        call = json.loads(line)
        print(json.dumps({"result": getattr(worker, call["method"])(*call["args"])}), flush=True)


main()
