"""From stored pixels to masked, glint-free reflectance, and each scene's statistics."""
