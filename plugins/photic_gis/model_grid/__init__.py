"""One elevation grid for a wave or flood model, from the map and the user's own grids."""
