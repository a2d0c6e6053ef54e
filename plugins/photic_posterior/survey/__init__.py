"""Regions, dates and soundings: combining maps, calibrating them, and the verdicts."""
