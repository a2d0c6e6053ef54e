"""Corrects the map with measured depths."""
