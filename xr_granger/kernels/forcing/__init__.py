"""The response to a known forcing: ``level + gain * memory(driver, tau)(t - lag) + noise``.

`task` cuts a chunk into batches, which `inputs` puts on the grid and `batch` scales. `stretch`
takes each through the `fit`, the `estimates` that sum up its draws, and the test of `detection`.

The batch axis comes first in every array. It holds cells, surrogates or chronologies alike, and has
the length 1 where they share an array.
"""
