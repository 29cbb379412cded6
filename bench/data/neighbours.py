"""Reads a request as JSON, and writes each query's true neighbours as raw int32."""

import json
import sys
from collections import defaultdict
from typing import Any

import faiss
import numpy as np
from numpy.typing import NDArray

Rows = NDArray[np.float32]


def read_rows(path: str, request: dict[str, Any]) -> Rows:
    rows: Rows = np.fromfile(path, np.float32).reshape(-1, request["dimensions"])
    if request["metric"] == "cosine":
        # At unit length, the Euclidean distance gives the order of the cosine.
        faiss.normalize_L2(rows)
    return rows


def nearest(vectors: Rows, queries: Rows, k: int) -> NDArray[np.int64]:
    # The flat search rounds in float32, which can swap close neighbours. So it finds more, and float64 ranks them.
    _, candidates = faiss.knn(queries, vectors, min(2 * k, len(vectors)))
    distances = np.square(vectors[candidates].astype(np.float64) - queries[:, None]).sum(axis=2)
    return np.take_along_axis(candidates, distances.argsort(axis=1, kind="stable")[:, :k], axis=1)


def nearest_matching(vectors: Rows, queries: Rows, request: dict[str, Any]) -> NDArray[np.int64]:
    queries_by_filter: dict[tuple[str, int], list[int]] = defaultdict(list)
    for query, equality in enumerate(request["filters"]):
        queries_by_filter[equality["field"], equality["value"]].append(query)
    columns = {field: np.array(values) for field, values in request["columns"].items()}
    found = np.empty((len(queries), request["k"]), np.int64)
    for (field, value), group in queries_by_filter.items():
        matching = np.flatnonzero(columns[field] == value)
        found[group] = matching[nearest(vectors[matching], queries[group], request["k"])]
    return found


def main() -> None:
    request: dict[str, Any] = json.load(sys.stdin)
    vectors, queries = read_rows(request["vectors"], request), read_rows(request["queries"], request)
    found = nearest_matching(vectors, queries, request) if "filters" in request else nearest(vectors, queries, request["k"])
    sys.stdout.buffer.write(found.astype(np.int32).tobytes())


main()
