"""The response to a known forcing: ``level + gain * memory(driver, tau)(t - lag) + noise``.

`records` prepares a batch, and `prior` lists the candidates for tau and the lag. `steady` weighs
them by generalised least squares, with the filter of `noise` and the sums of `memory`. `wandering`
lets the lag follow the Markov chain of `chain`. `posterior` draws from both, `estimates` sums the
draws up, and `detection` tests them. `task` takes a chunk of cells through all of that.

The batch axis comes first in every array. It holds cells, surrogates or chronologies alike, and has
the length 1 where they share an array.
"""
