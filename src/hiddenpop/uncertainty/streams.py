"""Seeded random streams, one for each purpose, so that one analysis never shifts another."""

from __future__ import annotations

import zlib

import numpy as np

from hiddenpop.errors import require_whole
from hiddenpop.messages import setting
from hiddenpop.options.estimation import RANDOM_SEED

DEFAULT_SEED = RANDOM_SEED.default


def check_seed(random_seed: int) -> int:
    return require_whole(setting("random_seed"), random_seed, 0, 2**63 - 1)


def stream(random_seed: int, purpose: str, index: int = 0) -> np.random.Generator:
    key = (zlib.crc32(purpose.encode()), index)
    return np.random.default_rng(np.random.SeedSequence(check_seed(random_seed), spawn_key=key))
