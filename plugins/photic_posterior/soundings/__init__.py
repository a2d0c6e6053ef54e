"""Step 6: corrects the map with measured depths."""
