"""Step 2: what a pixel would look like as each seabed, plume or shadow."""
