"""Asks a catalogue for the items of a place and some dates."""
