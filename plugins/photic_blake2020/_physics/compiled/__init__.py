"""E_photic as machine code, for the simplex to call without Python."""
