"""GRIB 1 and 2: where the bytes lie is read here, and what they mean is left to ecCodes."""
