"""What a model is, and how one is found and run."""

from zoo_core.runtime.function_model import from_function
from zoo_core.runtime.model import Model

__all__ = ["Model", "from_function"]
