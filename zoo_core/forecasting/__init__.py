"""From a clip and a model to a forecast on the clip's own rig."""

from zoo_core.clips import Clip, read_clip
from zoo_core.forecasting.api import forecast_clip, forecast_file
from zoo_core.forecasting.result import Forecast

__all__ = ["Clip", "Forecast", "forecast_clip", "forecast_file", "read_clip"]
