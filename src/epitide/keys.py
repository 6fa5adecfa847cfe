"""Random keys, derived from the seed and from what each is for.

No generator is shared or saved, so a result never depends on threads, workers or interruptions.
"""

import hashlib
from dataclasses import dataclass

import numpy as np

from epitide.arrays import Keys


@dataclass(frozen=True)
class Key:
    value: int

    def child(self, *purpose: str | int) -> "Key":
        """An unrelated key for this purpose, such as `("move", step)`."""
        words = [part if isinstance(part, str) else int(part) for part in (self.value, *purpose)]
        digest = hashlib.blake2b(ascii(words).encode(), digest_size=8).digest()
        return Key(int.from_bytes(digest, "little"))

    def generator(self) -> np.random.Generator:
        return np.random.Generator(np.random.Philox(key=self.value))

    def uniform(self) -> float:
        """One draw strictly between 0 and 1, without the cost of a generator."""
        return (self.value % 2**32 + 0.5) / 2**32

    def many(self, count: int) -> Keys:
        """One kernel key for each of several filters."""
        stream = hashlib.shake_128(self.value.to_bytes(8, "little")).digest(8 * count)
        return np.frombuffer(bytearray(stream), "<u8")
