"""A finished task as bytes that show whether they are whole, and what they were saved as.

A task returns an array, or a dataclass of arrays and plain data. Nothing is pickled, since a folder
may come from somebody else.
"""

import hashlib
import io
import json
from typing import Any

import numpy as np

_DIGEST_BYTES = hashlib.sha256().digest_size
_PLAIN = "plain data"  # no field can have this name


def to_bytes(value: Any, identity: str) -> bytes:
    """Return a numpy file, followed by a checksum of its content and of `identity`."""
    file = io.BytesIO()
    if isinstance(value, np.ndarray):
        np.save(file, value)
    else:
        arrays: dict[str, Any] = {k: v for k, v in vars(value).items() if isinstance(v, np.ndarray)}
        plain = {name: data for name, data in vars(value).items() if name not in arrays}
        arrays[_PLAIN] = json.dumps(plain)
        np.savez(file, **arrays)
    content = file.getvalue()
    return content + _digest(content, identity)


def from_bytes(saved: bytes, identity: str, kind: type) -> Any:
    """Return the value, or None if it is damaged or was saved under another identity."""
    content, digest = saved[:-_DIGEST_BYTES], saved[-_DIGEST_BYTES:]
    if digest != _digest(content, identity):
        return None
    found = np.load(io.BytesIO(content))
    if kind is np.ndarray:
        return found
    arrays = dict(found)
    return kind(**json.loads(arrays.pop(_PLAIN).item()), **arrays)


def _digest(content: bytes, identity: str) -> bytes:
    digest = hashlib.sha256(identity.encode())
    digest.update(content)
    return digest.digest()
