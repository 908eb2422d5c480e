"""Recipes, and the loop that runs them."""

import zoo.backend.tf_data  # noqa: F401
from zoo.training.devices import Cluster, connect
from zoo.training.loop import train
from zoo.training.recipe import Recipe, Stage
from zoo.training.recipes import RECIPES

__all__ = ["RECIPES", "Cluster", "Recipe", "Stage", "connect", "train"]
