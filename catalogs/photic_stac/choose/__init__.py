"""Filters the items, joins the tiles of each pass, and keeps the best passes."""
