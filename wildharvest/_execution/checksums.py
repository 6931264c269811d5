"""An array as bytes that show whether they are whole, and what they were saved as."""

import hashlib
import io

import numpy as np
from numpy.typing import NDArray

_DIGEST_BYTES = hashlib.sha256().digest_size


def to_bytes(array: NDArray[np.float64], identity: str) -> bytes:
    """Return a `.npy` file, followed by a checksum of its content and of `identity`."""
    file = io.BytesIO()
    np.save(file, array)
    content = file.getvalue()
    return content + _digest(content, identity)


def from_bytes(saved: bytes, identity: str) -> NDArray[np.float64] | None:
    """Return the array, or None if it is damaged or was saved under another identity."""
    content, digest = saved[:-_DIGEST_BYTES], saved[-_DIGEST_BYTES:]
    if digest != _digest(content, identity):
        return None
    return np.load(io.BytesIO(content))


def _digest(content: bytes, identity: str) -> bytes:
    digest = hashlib.sha256(identity.encode())
    digest.update(content)
    return digest.digest()
