"""A reader for each family of files. Each hands its columns on to be understood."""
