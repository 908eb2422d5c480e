"""The list command."""

from absl.flags import FlagValues

from tfds_builders.preparation import datasets
from zoo import hub
from zoo.evaluation import PROTOCOLS, general
from zoo.models import MODELS
from zoo.training import RECIPES


def run(flags: FlagValues) -> None:
    sections = {
        "Datasets": {
            name: builder.builder_configs[config].description
            if config
            else builder.ABOUT
            for name, (builder, config) in datasets().items()
        },
        "Models": {
            name: str(cls.__doc__).splitlines()[0] for name, cls in MODELS.items()
        },
        "Recipes": {name: recipe.about for name, recipe in RECIPES.items()},
        "Presets": {name: hub.card(name)["about"] for name in hub.preset_names()},
        "Protocols": {name: protocol.about for name, protocol in PROTOCOLS.items()}
        | general.ABOUT,
    }
    for title, entries in sections.items():
        width = max(map(len, entries), default=0)
        print(title, *(f"  {k:{width}}  {v}" for k, v in entries.items()), "", sep="\n")
