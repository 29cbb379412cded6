"""bm25s behind the calls of worker.ts. It gets all queries in one call, and is timed here, so the pipe costs it nothing."""

import json
import os
import sys
import time
from typing import Any

os.environ["NUMBA_NUM_THREADS"] = "1"

import bm25s  # noqa: E402

K = 10


class Bm25sWorker:
    retriever: bm25s.BM25
    queries: dict[str, list[str]]
    stopwords: str | None

    def build(self, name: str, corpus_path: str) -> float:
        with open(corpus_path, encoding="utf-8") as file:
            corpus = json.load(file)
        self.queries = corpus["queries"]
        self.stopwords = "english" if "stop words" in name else None
        self.retriever = bm25s.BM25(k1=1.2, b=0.75, backend="numba" if "numba" in name else "numpy")
        started_at = time.perf_counter()
        self.retriever.index(self._tokenize(corpus["texts"], as_ids=True), show_progress=False)
        seconds = time.perf_counter() - started_at
        # The first search compiles, which no figure should include.
        self._search("keywords", 2)
        return seconds

    def answers(self, query_set: str, count: int) -> list[list[int]]:
        # It fills up the ten places with texts that have none of the words.
        rows, scores = self._search(query_set, count)
        return [found[found_scores > 0].tolist() for found, found_scores in zip(rows, scores)]

    def time(self, query_set: str, count: int) -> float:
        started_at = time.perf_counter()
        rows, _ = self._search(query_set, count)
        return len(rows) / (time.perf_counter() - started_at)

    def _search(self, query_set: str, count: int) -> Any:
        tokens = self._tokenize(self.queries[query_set][:count], as_ids=False)
        return self.retriever.retrieve(tokens, k=K, n_threads=0, show_progress=False)

    def _tokenize(self, texts: list[str], as_ids: bool) -> Any:
        return bm25s.tokenize(
            texts, token_pattern="[a-z0-9]+", stopwords=self.stopwords, return_ids=as_ids, show_progress=False
        )


def serve(worker: Bm25sWorker) -> None:
    for call in map(json.loads, sys.stdin):
        result = getattr(worker, call["method"])(*call["args"])
        print(json.dumps({"result": result}), flush=True)


serve(Bm25sWorker())
