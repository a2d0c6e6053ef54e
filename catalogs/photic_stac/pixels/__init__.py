"""Reads windows of an item's images, on the web, in a bucket or on disk."""
