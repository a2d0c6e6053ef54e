"""Frozen data that stages and plugins hand each other. Nothing here reads or writes a file."""
