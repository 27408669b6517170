"""Results that are costly to compute, kept between runs under a digest of all that they depend on.

The cache only ever saves time: whatever is wrong with it, the value is computed afresh.

>>> _ = getfixture("cache_folder")
>>> import numpy as np
>>> from regional._runtime import cached, key_of
>>> def squares():
...     print("computing")
...     return {"squares": np.arange(4) ** 2}
>>> cached(key_of("squares", 4), squares)
computing
{'squares': array([0, 1, 4, 9])}
>>> cached(key_of("squares", 4), squares)
{'squares': array([0, 1, 4, 9])}
"""
