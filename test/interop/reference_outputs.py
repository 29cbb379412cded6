"""Answers a JSON list of requests with sentence-transformers' own numbers.

A request with `exportTo` also has its model exported there, unless it is there already. It is all one program because
importing PyTorch takes longer than the work.
"""

import json
import sys
from pathlib import Path
from typing import Any

import torch
from onnx_export import export
from sentence_transformers import CrossEncoder, SentenceTransformer


def answer(request: dict[str, Any]) -> list[Any]:
    name = request["model"]
    if "exportTo" in request and not Path(request["exportTo"]).exists():
        export(name, Path(request["exportTo"]))
    if "pairs" in request:
        reranker = CrossEncoder(name, device="cpu", max_length=request.get("maxTokens"))
        return reranker.predict(request["pairs"], activation_fn=torch.nn.Identity(), batch_size=1).tolist()
    model = SentenceTransformer(name, device="cpu")
    if "pooling" in request:
        dimensions = len(model.encode(""))
        model[1] = type(model[1])(dimensions, pooling_mode=request["pooling"], include_prompt=request["poolsPrefix"])
    return model.encode(request["texts"], prompt=request.get("prefix"), batch_size=1).tolist()


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(json.dumps([answer(request) for request in json.load(sys.stdin)]))
