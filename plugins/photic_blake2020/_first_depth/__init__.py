"""The depth that each search starts from, and what it tells of a scene (section 4.1)."""
