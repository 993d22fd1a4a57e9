"""Sky models: how diffuse irradiance is spread over the sky."""
