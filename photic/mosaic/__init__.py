"""`photic mosaic`: joins finished results into one."""
