"""From daily and monthly means to sun positions and their irradiance."""
