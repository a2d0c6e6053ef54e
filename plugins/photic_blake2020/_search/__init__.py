"""The search for the least E_photic, with its starts and lookup table (sections 4.2 to 4.6)."""
