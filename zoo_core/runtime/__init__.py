"""What a model is, and how one is found and run."""

from zoo_core.runtime.model import Model

__all__ = ["Model"]
