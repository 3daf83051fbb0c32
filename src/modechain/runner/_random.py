"""The random numbers of a job."""

import hashlib

import numpy as np


def generator(seed: int, *labels: object) -> np.random.Generator:
    """Random numbers that depend on the seed and the labels, and not on who asks or when."""
    digest = hashlib.sha256(repr([str(label) for label in labels]).encode()).digest()
    return np.random.default_rng([seed, int.from_bytes(digest[:8])])
