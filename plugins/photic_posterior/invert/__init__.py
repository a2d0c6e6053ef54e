"""Step 4: each pixel's posterior, and the map that one date gives."""
