"""Labelled analyses: xarray in, xarray out."""
