"""The works that the methods paragraphs cite."""

SMIRNOV = (
    "Smirnov, Marwan, Breitenbach, Lechleitner and Kurths: Coping with dating errors in causality "
    "estimation, arXiv:2004.08322."
)
BREITUNG_CANDELON = (
    "Breitung and Candelon (2006): Testing for short- and long-run causality: a frequency-domain "
    "approach, Journal of Econometrics 132, 363-378."
)
COCHRANE_ORCUTT = (
    "Cochrane and Orcutt (1949): Application of least squares regression to relationships "
    "containing auto-correlated error terms, Journal of the American Statistical Association 44."
)
ELSEMUELLER = (
    "Elsemüller et al.: A deep learning method for comparing Bayesian hierarchical models, "
    "arXiv:2301.11873."
)
FRENZEL_POMPE = (
    "Frenzel and Pompe (2007): Partial mutual information for coupling analysis of multivariate "
    "time series, Physical Review Letters 99, 204101."
)
GEWEKE = (
    "Geweke (1982): Measurement of linear dependence and feedback between multiple time series, "
    "Journal of the American Statistical Association 77, 304-313."
)
KRASKOV = (
    "Kraskov, Stögbauer and Grassberger (2004): Estimating mutual information, Physical Review E "
    "69, 066138."
)
LIANG_2014 = (
    "Liang (2014): Unraveling the cause-effect relation between time series, Physical Review E 90, "
    "052150."
)
LIANG_2021 = (
    "Liang (2021): Normalized multivariate time series causality analysis and causal graph "
    "reconstruction, Entropy 23, 679."
)
RABINER = (
    "Rabiner (1989): A tutorial on hidden Markov models and selected applications in speech "
    "recognition, Proceedings of the IEEE 77."
)
RUNGE = (
    "Runge, Nowack, Kretschmer, Flaxman and Sejdinovic (2019): Detecting and quantifying causal "
    "associations in large nonlinear time series datasets, Science Advances 5, eaau4996."
)
RUNGE_PATHS = (
    "Runge et al. (2015): Identifying causal gateways and mediators in complex spatio-temporal "
    "systems, Nature Communications 6, 8502."
)
