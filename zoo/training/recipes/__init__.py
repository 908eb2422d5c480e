"""Every recipe, by name.

`<name>_paper` is the published setting, meant for a GPU. The others are sized for a
laptop's CPU.
"""

from zoo.training.recipe import Recipe
from zoo.training.recipes import (
    baselines,
    futures,
    ltd,
    pvred,
    skelnet,
    spl,
    symbolic,
    tempo,
)
from zoo_core.formats.benchmark_text import H36M_UPSIDE_DOWN


def _without_faulty_takes(recipe: Recipe) -> Recipe:
    """The papers trained on them, so their recipes still do."""
    is_ours = recipe.dataset == "h36m_motion" and not recipe.name.endswith("_paper")
    return recipe.replace(left_out=H36M_UPSIDE_DOWN) if is_ours else recipe


RECIPES: dict[str, Recipe] = {
    recipe.name: _without_faulty_takes(recipe)
    for module in (tempo, futures, ltd, spl, skelnet, pvred, symbolic, baselines)
    for recipe in module.RECIPES
}
