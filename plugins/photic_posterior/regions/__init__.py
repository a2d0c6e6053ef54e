"""Fits a scene region by region."""
