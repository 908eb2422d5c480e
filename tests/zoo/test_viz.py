"""Pictures of scores and of weights."""

import pytest
from PIL import Image

import zoo
from tests.tiny_models import tiny
from tests.zoo_core.viz.test_pictures import pixels_of
from zoo_core.viz.scene import COLORS


def test_error_and_pck_curves(cli, generated, data_dir, tmp_path):
    generated("amass_motion/spl")
    plot = tmp_path / "curves.png"
    cli(
        "evaluate",
        "--model=zero_velocity",
        model="constant_velocity",
        protocol="amass_spl",
        data_dir=data_dir,
        plot=plot,
    )
    image = Image.open(plot)
    for left in 0, 500:  # The error curves, and the PCK curves beside them.
        half = image.crop((left, 0, left + 500, image.height))
        assert min(pixels_of(half, color) for color in COLORS[:2]) > 100


def test_the_adjacency_picture_shows_the_weights(tmp_path):
    for graph in "learned", "kinematic":
        zoo.viz.adjacency(tiny("ltd", graph=graph), tmp_path / f"{graph}.png")
    learned, fixed = (
        pixels_of(Image.open(tmp_path / f"{g}.png"), "#440154")
        for g in ("learned", "kinematic")
    )
    assert fixed > 10 * learned  # Most joints are no neighbours.
    with pytest.raises(zoo.InputError, match="no adjacency"):
        zoo.viz.adjacency(tiny("tempo"), tmp_path / "a.png")
