"""Reads an item's metadata, and makes a scene of it."""
