"""Every recipe, by name.

`<name>_paper` is the published setting, meant for a GPU. The others are sized for a
laptop's CPU.
"""

from zoo.training.recipe import Recipe
from zoo.training.recipes import futures, ltd, pvred, skelnet, spl, symbolic, tempo

RECIPES: dict[str, Recipe] = {
    recipe.name: recipe
    for module in (tempo, futures, ltd, spl, skelnet, pvred, symbolic)
    for recipe in module.RECIPES
}
