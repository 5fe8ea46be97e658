"""The posterior of a forced response, for scaled `records`.

`prior` lists the candidates for tau and the lag. `steady` weighs them by generalised least squares,
with the filter of `noise` and the sums of `memory`. `wandering` lets the lag follow the Markov
chain of `chain`, and `posterior` draws from both.
"""
