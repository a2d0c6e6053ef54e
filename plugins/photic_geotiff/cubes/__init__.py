"""Cubes: xarray's objects in memory, and the NetCDF and Zarr files that it opens.

Each variable is described as a raster, so that names, tags and flags mean what they do for one.
"""
