"""Step 1: smoothed colour and texture, and the dark water that they are measured from."""
