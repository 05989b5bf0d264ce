"""A sentence model in ONNX as an expert: names are alike if their embeddings are."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pyctrl.learning.taste.experts import Opinion
from pyctrl.world.geometry import Array

_BATCH, _MOST_TOKENS = 32, 64


class Embeddings:
    def __init__(self, model: Path, tokenizer: Path) -> None:
        import onnxruntime  # An extra.
        from tokenizers import Tokenizer

        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads, options.log_severity_level = 1, 4
        self._session = onnxruntime.InferenceSession(str(model), options, ["CPUExecutionProvider"])
        loaded = Tokenizer.from_file(str(tokenizer))
        self._tokenizer = loaded.compile() if hasattr(loaded, "compile") else loaded  # From 1.0 on.
        self._known: dict[str, Array] = {}
        self._vectors(["cup"])  # A model of another kind fails here, and not in the middle of work.

    def _embed(self, texts: Sequence[str]) -> Array:
        encoded = [self._tokenizer.encode(text) for text in texts]
        ids, mask = np.zeros((2, len(texts), _MOST_TOKENS), np.int64)
        for row, one in enumerate(encoded):  # A tokenizer's file may or may not ask for padding.
            count = min(int(sum(one.attention_mask)), _MOST_TOKENS)
            ids[row, :count], mask[row, :count] = one.ids[:count], 1
        ids, mask = ids[:, mask.any(axis=0)], mask[:, mask.any(axis=0)]
        given = {"input_ids": ids, "attention_mask": mask, "token_type_ids": np.zeros_like(ids)}
        tokens = self._session.run(
            None, {i.name: given[i.name] for i in self._session.get_inputs()}
        )
        pooled = np.einsum("ntd,nt->nd", tokens[0], mask)
        return pooled / np.linalg.norm(pooled, axis=1, keepdims=True)

    def _vectors(self, names: Sequence[str]) -> Array:
        new = sorted(set(names) - self._known.keys(), key=lambda name: (len(name), name))
        for batch in (new[i : i + _BATCH] for i in range(0, len(new), _BATCH)):
            vectors = self._embed([name.replace("_", " ") for name in batch])
            self._known |= zip(batch, vectors, strict=True)
        return np.array([self._known[name] for name in names])

    def opinion(self, rows: Sequence[str], columns: Sequence[str]) -> Opinion:
        similarity = np.zeros((len(rows), len(columns)))
        if rows and columns:
            similarity = self._vectors(rows) @ self._vectors(columns).T
        return Opinion("embeddings", similarity.clip(0, 1), 0.25, 0.9)
