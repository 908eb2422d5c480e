"""Figures, the animation, and the viewer in a real browser."""

import contextlib
import dataclasses
import shutil

import numpy as np
import pytest
from PIL import Image, ImageColor
from playwright.sync_api import sync_playwright

import zoo_core
from tests import rigs
from tests.users import Still
from zoo_core import InputError, gaits, viz
from zoo_core.forecasting import Clip, forecast_clip
from zoo_core.viz.scene import COLORS, TRUTH_COLOR

HOSTILE = "</script><img src=x onerror='document.title=1'>$\\bad$ 歩く"


@pytest.fixture(scope="module")
def scene():
    clip = Clip(HOSTILE, rigs.walk(seconds=1), "bvh")
    models = ["tempo_general", Still()]
    scene = forecast_clip(clip, 0.4, model=models, at=0.3).scene()
    futures = dict(zip(["first", HOSTILE], scene.futures.values(), strict=True))
    return dataclasses.replace(
        scene, futures=futures, labels={"first": np.arange(12) // 4}
    )


def pixels_of(image, color):
    difference = np.array(image.convert("RGB"), int) - ImageColor.getrgb(color)
    return (np.abs(difference).max(-1) < 12).sum()


def test_the_strip_shows_each_model_over_the_truth(scene, tmp_path):
    zoo_core.viz.strip(scene, tmp_path / "strip.png")
    image = Image.open(tmp_path / "strip.png")
    assert min(pixels_of(image, color) for color in (*COLORS[:2], TRUTH_COLOR)) > 1500


def test_the_animation_has_the_past_and_then_the_forecast(scene, tmp_path):
    zoo_core.viz.animation(scene, tmp_path / "a.gif")
    with Image.open(tmp_path / "a.gif") as image:
        assert image.n_frames == 10 + 12
        title_only = pixels_of(image, COLORS[0])
        image.seek(21)
        assert pixels_of(image, COLORS[0]) > title_only + 300


needs_a_browser = pytest.mark.skipif(
    not shutil.which("chromium"), reason="needs chromium on the PATH"
)


@contextlib.contextmanager
def opened(path):
    """A page that must raise no error, and ask for nothing but pages."""
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page, faults, requests = browser.new_page(offline=True), [], []
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda request: requests.append(request.resource_type))
        page.goto(path.as_uri())
        yield page
        browser.close()
    assert (faults, set(requests)) == ([], {"document"})


def drawing(page):
    return page.locator("canvas").first.evaluate("canvas => canvas.toDataURL()")


@needs_a_browser
def test_the_viewer_plays_scrubs_and_orbits_offline(scene, tmp_path):
    zoo_core.viz.viewer(scene, tmp_path / "viewer.html")
    with opened(tmp_path / "viewer.html") as page:
        assert page.title() == page.inner_text("h1") == HOSTILE
        assert page.locator("figcaption span").all_inner_texts() == ["first", HOSTILE]
        assert page.locator("img").count() == 0
        page.locator("#time", has_text="forecast").wait_for()  # It plays by itself.

        page.locator("#scrub").fill("9")
        assert (page.inner_text("#time"), page.inner_text("#play")) == (
            "forecast +0.30 s",
            "Play",
        )
        assert page.locator(".label").all_inner_texts() == ["label 2", ""]
        seen = [drawing(page)]
        page.mouse.move(200, 300)
        page.mouse.down()
        page.mouse.move(300, 330, steps=3)
        page.mouse.up()
        seen.append(drawing(page))
        page.uncheck("#truth input")
        seen.append(drawing(page))
        page.locator("#scrub").fill("-3")
        assert len({*seen, drawing(page)}) == 4
        page.click("#play")
        page.locator("#time", has_text="forecast").wait_for()


@pytest.fixture(scope="module")
def walk():
    return Clip("walk", rigs.walk(seconds=3), "bvh")


def test_many_futures_share_a_row_and_fade_with_their_chance(walk, tmp_path):
    scene = forecast_clip(walk, 1, futures=2).scene()
    solid = []
    for chances in [0.5, 0.5], [0.5, 0.1]:
        named = dict(zip(scene.futures, chances, strict=True))
        zoo_core.viz.strip(
            dataclasses.replace(scene, probabilities=named), tmp_path / "a.png"
        )
        with Image.open(tmp_path / "a.png") as image:
            assert image.height < 300 and pixels_of(image, COLORS[0]) > 1000
            solid.append(pixels_of(image, COLORS[1]))
    assert solid[0] > 300 > 10 * solid[1]


@pytest.mark.slow
@needs_a_browser
def test_the_viewer_draws_the_radius_and_many_futures(walk, tmp_path):
    forecast_clip(walk, 1).save(tmp_path / "one.html")
    many = forecast_clip(walk, 1, futures=3)
    many.save(tmp_path / "many.html")
    with opened(tmp_path / "one.html") as page:
        page.locator("#scrub").fill("20")
        assert page.inner_text("#radius").strip() == "90% radius"
        assert page.inner_text("#frame") == f"frame {len(walk.motion) - 1 + 20}"
        assert page.is_hidden("#future")
        with_radius = drawing(page)
        page.uncheck("#radius input")
        assert drawing(page) != with_radius

        page.goto((tmp_path / "many.html").as_uri())
        page.locator("#scrub").fill("20")
        assert page.locator("canvas").count() == 1 and page.is_hidden("#radius")
        assert page.locator("figcaption span").all_inner_texts() == [
            f"{name}: {chance:.0%}" for name, chance in many.probabilities.items()
        ]
        seen = {drawing(page)}
        for choice in "0", "2":
            page.select_option("#future", choice)
            seen.add(drawing(page))
        assert len(seen) == 3
        assert page.locator("figcaption span:visible").inner_text() == "future_3: 33%"


def test_a_figure_for_a_paper_from_arrays(tmp_path):
    poses = gaits.generate("synthetic_walk", 2, seed=0).resampled(25).positions()
    past, truth = poses[:20], poses[20:45]
    forecasts = {"$\\bad{ours": truth[None] + 20, "still": past[-1:].repeat(25, 0)}
    figure = viz.pose_figure(past, truth, forecasts, skeleton="h36m", frame_rate=25)
    assert [axes.get_title("left") for axes in figure.axes] == list(forecasts)
    assert figure._repr_png_().startswith(b"\x89PNG")
    for suffix in "pdf", "svg":
        figure.savefig(tmp_path / f"poses.{suffix}")
    assert b"/Type3" not in (tmp_path / "poses.pdf").read_bytes()
    for wrong, message in (
        ({"a": truth[:, :22]}, r"'a' has the shape \[25, 22, 3\]"),
        ({"a": truth, "b": truth[:9]}, "of one length"),
        ({"a": truth * np.nan}, "NaN"),
        ([truth], "Give forecasts as"),
    ):
        with pytest.raises(InputError, match=message):
            viz.pose_figure(past, None, wrong, skeleton="h36m", frame_rate=25)


def test_a_forecast_is_saved_as_pdf_or_svg_and_is_short_in_a_notebook(tmp_path):
    clip = Clip("walk", gaits.generate("synthetic_walk", 2, seed=0))
    forecast = forecast_clip(clip, 0.2, at=1)
    for suffix, start in ("pdf", b"%PDF"), ("svg", b"<?xml"):
        forecast.save(tmp_path / f"poses.{suffix}")
        assert (tmp_path / f"poses.{suffix}").read_bytes().startswith(start)
    for each in forecast, clip, forecast.future, forecast.scene():
        assert len(repr(each)) < 100
