"""The only modules that import Dask, each inside the function that needs it."""
