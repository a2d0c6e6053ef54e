"""The `photic` command."""
