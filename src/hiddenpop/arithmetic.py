"""Division that is safe from a zero."""

from __future__ import annotations

import numpy as np


def ratio(top: np.ndarray, bottom: np.ndarray, otherwise: float = np.nan) -> np.ndarray:
    """top / bottom, and `otherwise` where the bottom is zero."""
    shape = np.broadcast(top, bottom).shape
    return np.divide(top, bottom, out=np.full(shape, otherwise, dtype=float), where=np.asarray(bottom) != 0)
