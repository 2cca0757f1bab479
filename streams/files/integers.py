"""The integer layout that NumPy lacks."""

import numpy as np
from numpy.typing import NDArray


def from_24_bits(raw: NDArray[np.uint8]) -> NDArray[np.int32]:
    """Decode little-endian, two's-complement triples of bytes."""
    triples = raw.reshape(-1, 3)
    padded = np.zeros((len(triples), 4), np.uint8)
    padded[:, 1:] = triples
    counts: NDArray[np.int32] = padded.view("<i4").ravel() >> 8
    return counts
