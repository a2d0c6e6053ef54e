"""Runs a fitted model over tiles, here or on a cluster, and keeps each outcome."""
