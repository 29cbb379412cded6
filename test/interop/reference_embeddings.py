"""Reads a JSON list of texts, and prints sentence-transformers' own embeddings of them."""

import json
import sys

from sentence_transformers import SentenceTransformer

texts = json.load(sys.stdin)
model = SentenceTransformer("sentence-transformers/all-MiniLM-L6-v2", device="cpu")
json.dump(model.encode(texts).tolist(), sys.stdout)
