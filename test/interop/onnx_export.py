"""Saves a hub model's settings in a folder, with its weights in ONNX form."""

import shutil
import tempfile
from pathlib import Path

import torch
from huggingface_hub import snapshot_download
from transformers import AutoModel, AutoModelForSequenceClassification, PreTrainedModel

INPUTS: list[str] = ["input_ids", "attention_mask", "token_type_ids"]
SETTINGS: list[str] = ["*config*.json", "modules.json", "tokenizer.json"]


class FirstOutput(torch.nn.Module):
    """The exporter passes inputs by position, and wants plain tensors back."""

    def __init__(self, model: PreTrainedModel) -> None:
        super().__init__()
        self.model = model

    def forward(self, *inputs: torch.Tensor) -> torch.Tensor:
        return self.model(**dict(zip(INPUTS, inputs)))[0]


def export(name: str, target: Path) -> None:
    is_reranker = name.startswith("cross-encoder/")
    loader = AutoModelForSequenceClassification if is_reranker else AutoModel
    model = FirstOutput(loader.from_pretrained(name, attn_implementation="eager")).eval()
    output = "logits" if is_reranker else "last_hidden_state"
    ids = torch.ones((2, 8), dtype=torch.int64)
    # With padding, so that the trace keeps the mask.
    mask = torch.tensor([[1] * 8, [1] * 5 + [0] * 3])
    settings = snapshot_download(name, allow_patterns=SETTINGS)
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
        draft = Path(scratch) / "model"
        shutil.copytree(settings, draft, ignore=shutil.ignore_patterns("*.safetensors"))
        torch.onnx.export(
            model,
            (ids, mask, torch.zeros_like(ids)),
            str(draft / "model.onnx"),
            input_names=INPUTS,
            output_names=[output],
            dynamic_axes={key: {0: "batch", 1: "tokens"} for key in INPUTS},
            opset_version=17,
            dynamo=False,
        )
        draft.rename(target)
