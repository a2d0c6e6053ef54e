"""Step 5: brings several dates to one depth scale, and blends them."""
