"""Results that are costly to compute, kept between runs under a digest of all that they depend on.

The cache only ever saves time: whatever is wrong with it, the value is computed afresh.

>>> _ = getfixture("cache_folder")
>>> import numpy as np
>>> def squares():
...     print("computing")
...     return {"squares": np.arange(4) ** 2}
>>> remembered(key_of("squares", 4), squares)
computing
{'squares': array([0, 1, 4, 9])}
>>> remembered(key_of("squares", 4), squares)
{'squares': array([0, 1, 4, 9])}
"""

from regional.formats._cache.keys import Key, key_of
from regional.formats._cache.memory import remembered
from regional.formats._cache.store import caching

__all__ = ["Key", "caching", "key_of", "remembered"]
