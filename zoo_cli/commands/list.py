"""The list command."""

from absl.flags import FlagValues

from tfds_builders.preparation import datasets
from zoo.evaluation import PROTOCOLS, general
from zoo.models import MODELS
from zoo.training import RECIPES
from zoo_core import InputError
from zoo_core.runtime import matching, presets

Sections = dict[str, dict[str, str]]


def run(flags: FlagValues) -> None:
    for title, entries in _chosen(_sections(), flags.word or "").items():
        width = max(map(len, entries), default=0)
        print(title, *(f"  {k:{width}}  {v}" for k, v in entries.items()), "", sep="\n")


def _sections() -> Sections:
    return {
        "Datasets": {
            name: builder.variants()[config] if config else builder.ABOUT
            for name, (builder, config) in datasets().items()
        },
        "Models": {
            name: (cls.__doc__ or "\n").splitlines()[0] for name, cls in MODELS.items()
        },
        "Recipes": {name: recipe.about for name, recipe in RECIPES.items()},
        "Presets": {name: _about_preset(name) for name in presets.preset_names()},
        "Protocols": {name: protocol.about for name, protocol in PROTOCOLS.items()}
        | general.ABOUT,
    }


def _about_preset(name: str) -> str:
    versions = presets.versions_in(presets.FOLDER / name)
    named = ", ".join(f"{name}/{version}" for version in versions)
    card = presets.card(name)
    datasets = matching.datasets_for(card["contract"]["skeleton"])
    return f"{card['about']} Takes {datasets}. Versions: {named}"


def _chosen(sections: Sections, word: str) -> Sections:
    """The section of that kind, or else the entries that have the word."""
    wanted = word.lower()
    for title, entries in sections.items():
        if title.lower() in (wanted, f"{wanted}s"):
            return {title: entries}
    found = {
        title: {k: v for k, v in entries.items() if wanted in f"{k} {v}".lower()}
        for title, entries in sections.items()
    }
    if not any(found.values()):
        kinds = ", ".join(title.lower() for title in sections)
        raise InputError(f"Nothing has the word '{word}'. The kinds are {kinds}.")
    return {title: entries for title, entries in found.items() if entries}
