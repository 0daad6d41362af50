"""The sizes of the values with which a trace is replayed, and of the cache that suits them."""
import random
from dataclasses import dataclass
from typing import Collection, Mapping, Optional

from .peers import MEGABYTE

# In a smaller cache, what a server needs for itself would decide the comparison.
LEAST_MEGABYTES = 128
CACHED_SHARE = 0.1  # Of the bytes of a trace's distinct keys.
LARGEST = 1_000_000  # Even a memcached with its default settings takes this.
# Invented sizes are log-normal: two in three are within a factor of e of the median.
SIGMA = 1.0
LEAST_MEDIAN = 100


@dataclass(frozen=True)
class Sizing:
    invented: Mapping[str, float]  # By key. Empty if the trace has sizes.
    multiplier: float
    megabytes: int
    mean: float

    def of(self, key: str, size: Optional[int]) -> int:
        return bounded(self.multiplier * (self.invented[key] if size is None else size))


def bounded(size: float) -> int:
    return max(1, min(round(size), LARGEST))


def total_of(sizes: Collection[float], multiplier: float) -> int:
    return sum(bounded(multiplier * size) for size in sizes)


def fit(sizes_by_key: Mapping[str, Optional[int]]) -> Sizing:
    """Sizes are multiplied only if the cached share would otherwise be too small a cache."""
    source = random.Random(1)
    invented = {key: LEAST_MEDIAN * source.lognormvariate(0, SIGMA)
                for key, size in sizes_by_key.items() if size is None}
    sizes = [invented[key] if size is None else size for key, size in sizes_by_key.items()]
    wanted = min(LEAST_MEGABYTES * MEGABYTE / CACHED_SHARE, LARGEST * len(sizes))
    multiplier, total = 1.0, total_of(sizes, 1)
    # A step falls short by what is cut from the largest values. Empty ones never grow.
    for _ in range(50):
        if total >= 0.995 * wanted:
            break
        multiplier *= wanted / total
        total = total_of(sizes, multiplier)
    megabytes = max(LEAST_MEGABYTES, round(CACHED_SHARE * total / MEGABYTE))
    return Sizing(invented, multiplier, megabytes, total / len(sizes))
