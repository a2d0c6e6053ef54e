"""Step 3: the water and seabed that make a sample of pixels most likely."""
