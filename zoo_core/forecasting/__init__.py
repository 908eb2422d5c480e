"""From anyone's motion file to its continuation, on the same rig."""

from zoo_core.forecasting.calls import forecast_clip, forecast_file
from zoo_core.forecasting.clips import Clip, read_clip
from zoo_core.forecasting.result import Forecast

__all__ = ["Clip", "Forecast", "forecast_clip", "forecast_file", "read_clip"]
