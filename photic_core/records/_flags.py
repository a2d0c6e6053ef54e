"""Why a pixel has no depth."""

from enum import IntFlag


class Flag(IntFlag):
    """Why a pixel is blank or suspect: the bits of flags.tif."""

    NO_DATA = 1
    LAND = 2
    CLOUD = 4  #: or its shadow
    GLINT = 8
    DEEP = 16
    TURBID = 32
    POOR_FIT = 64
    SURFACE = 128  #: a boat, surf or anything else afloat
    INTERPOLATED = 256  #: the depth comes from nearby soundings, not from the image
    UNRESOLVED = 512  #: a seabed is there, or may be, but its depth cannot be told
