"""From inputs or a search to complete scenes on one grid. No pixel is read."""
