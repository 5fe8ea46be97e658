"""Lagged Pearson correlations, each over the pairs of samples that exist at its lag."""

import math
from dataclasses import replace

import numpy as np

from xr_granger.core.arrays import Floats
from xr_granger.kernels.cells.traversal import Block
from xr_granger.kernels.regression.estimator import estimate_ways
from xr_granger.kernels.regression.ftest import odds_to_g
from xr_granger.kernels.settings import Settings

# The search for an e-folding goes on in stretches of lags, each as long as all before it.
_FIRST_STRETCH = 48


def correlations(settings: Settings, block: Block) -> Floats:
    """``corr(response(t), driver(t - lag))`` as (*batch, lags). A lone record plays both parts.

    With no past values in the own model, the prediction improvement is the correlation's square.
    """
    pair = Block([block.records[0], block.records[-1]], block.in_season)
    (found,) = estimate_ways(pair, replace(settings, order=(0, 0), cross_order=(1, 1)), 1)
    return np.copysign(np.sqrt(odds_to_g(found.odds)), found.signed_odds)


def e_folding_lag(settings: Settings, block: Block) -> Floats:
    """The lag at which a record's autocorrelation first falls to 1/e, or NaN if it never does.

    Between lags the decay is taken to be exponential, which is exact for a relaxator.
    """
    acf = np.empty((*block.shape, 0))
    while (done := acf.shape[-1]) <= settings.max_lag:
        last = min(done + max(done, _FIRST_STRETCH) - 1, settings.max_lag)
        stretch = correlations(replace(settings, min_lag=done, max_lag=last), block)
        acf = np.concatenate([acf, stretch], axis=-1)
        below = acf <= 1 / math.e
        if (below.any(axis=-1) | np.isnan(acf[..., 0])).all():
            break
    after = below.argmax(axis=-1, keepdims=True)
    high, low = (np.take_along_axis(acf, index, axis=-1) for index in (after - 1, after))
    with np.errstate(all="ignore"):
        fraction = (np.log(high) + 1) / (np.log(high) - np.log(np.maximum(low, 1e-12)))
    return np.where(below.any(axis=-1), (after - 1 + fraction)[..., 0], np.nan)
