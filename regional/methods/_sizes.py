"""The size of a catchment: how floods grow with it, and the classes by which errors are told."""

import math

GF_EXPONENT = 0.6
"""That of the area in the area factor GF = HQ / A^0.6."""
SIZE_LIMITS_KM2 = (0, 10, 50, 500, math.inf)
SIZE_CLASSES = ("under 10 km2", "10-50 km2", "50-500 km2", "over 500 km2")
SMALL_CATCHMENT_KM2 = 10
"""Other processes govern smaller ones, and the Austrian guideline (5.3) warns against regional methods."""
