"""The passes over plain arrays behind ``perezfast.irradiance``."""
