"""Weather input. Whatever a provider does differently ends here."""

from perezfast.weather.opening import open_weather
from perezfast.weather.request import Source
from perezfast.weather.space.fields import on_grid
from perezfast.weather.time.steps import step_of

__all__ = ["Source", "on_grid", "open_weather", "step_of"]
