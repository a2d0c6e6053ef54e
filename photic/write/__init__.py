"""From kept tiles to the files of a result."""
