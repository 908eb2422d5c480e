"""From anyone's motion file to its continuation, on the same rig."""

from zoo.forecasting.calls import forecast_clip, forecast_file
from zoo.forecasting.clips import Clip, read_clip
from zoo.forecasting.result import Forecast

__all__ = ["Clip", "Forecast", "forecast_clip", "forecast_file", "read_clip"]
