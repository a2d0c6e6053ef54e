"""The reflectance of a region in several scenes, and its misfit (sections 2 and 3)."""
