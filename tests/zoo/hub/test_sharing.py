"""Model cards, large presets, and a stand-in for the Hugging Face Hub on loopback."""

import hashlib
import http.server
import json
import shutil
import threading

import numpy as np
import pytest
from huggingface_hub import ModelCard, constants, hf_hub_url

import zoo
from tests.helpers import ROOT
from tests.tiny_models import randomize, tiny
from zoo.hub import model_card
from zoo.publishing.published_scores import CLAIMS
from zoo_core.runtime import presets


@pytest.fixture
def hub(tmp_path, monkeypatch):
    """The folder that is served as the repository me/model."""
    folder = tmp_path / "repository"
    folder.mkdir()

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_HEAD(self):
            path = folder / self.path.removeprefix("/me/model/resolve/main/").lstrip(
                "/"
            )
            content = path.read_bytes() if path.is_file() else b""
            self.send_response(200 if content else 404)
            self.send_header("X-Repo-Commit", "a" * 40)
            self.send_header("ETag", f'"{hashlib.sha256(content).hexdigest()}"')
            self.send_header("Content-Length", str(len(content)))
            if not content:
                self.send_header("X-Error-Code", "EntryNotFound")
            self.end_headers()
            return content

        def do_GET(self):
            self.wfile.write(self.do_HEAD())

        def log_message(self, *arguments):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        address = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setenv("NO_PROXY", "127.0.0.1")
        # These two are what the variable HF_ENDPOINT sets at import.
        template = constants.HUGGINGFACE_CO_URL_TEMPLATE
        template = template.replace(constants.ENDPOINT, address)
        monkeypatch.setattr(constants, "HUGGINGFACE_CO_URL_TEMPLATE", template)
        monkeypatch.setattr(constants, "ENDPOINT", address)
        monkeypatch.setattr(constants, "HF_HUB_CACHE", str(tmp_path / "cache"))
        monkeypatch.setattr(constants, "HF_HUB_DISABLE_TELEMETRY", True)
        monkeypatch.setattr(constants, "HF_HUB_OFFLINE", False)
        try:
            assert hf_hub_url("me/model", "file").startswith(address)
            yield folder
        finally:
            server.shutdown()


def test_a_model_loads_from_the_hub_and_its_code_does_not(hub, tmp_path):
    with pytest.raises(zoo.InputError, match="cannot be downloaded"):
        zoo.load("hf://me/model")
    with pytest.raises(zoo.InputError, match="write hf://OWNER/NAME"):
        zoo.load("hf://me/model/../../other")
    model = randomize(tiny("ltd"))
    model.save(hub / "model.keras")
    loaded = zoo.load("hf://me/model")
    assert all(map(np.array_equal, loaded.get_weights(), model.get_weights()))

    class Theirs(zoo.models.ZeroVelocity):
        __module__ = "theirs"

    (hub / "own").mkdir()
    Theirs(skeleton="h36m", frame_rate=25).save(hub / "own" / "model.keras")
    (hub / "own" / "theirs.py").write_text("raise SystemExit")
    with pytest.raises(
        zoo.InputError, match="uses Theirs, from code that was not imported"
    ):
        zoo.load("hf://me/model/own")
    assert not list((tmp_path / "cache").rglob("*.py"))


def test_a_large_preset_is_found_through_the_hub_variable(hub, tmp_path, monkeypatch):
    card = zoo.hub.card("tempo_h36m/1") | {"large": True}
    shutil.copytree(presets.FOLDER / "tempo_h36m/1", hub / "big/1")
    (tmp_path / "wheel/big/1").mkdir(parents=True)
    (tmp_path / "wheel/big/1/card.json").write_text(json.dumps(card))
    monkeypatch.setattr(presets, "FOLDER", tmp_path / "wheel")
    monkeypatch.delenv("MOTION_ZOO_HUB", raising=False)
    with pytest.raises(zoo.InputError, match=r"Set MOTION_ZOO_HUB .* It is not set"):
        zoo.load("big")
    monkeypatch.setenv("MOTION_ZOO_HUB", str(tmp_path))
    with pytest.raises(zoo.InputError, match=r"which has no big/1/model\.keras"):
        zoo.load("big")
    for place in "hf://me/model", str(hub):
        monkeypatch.setenv("MOTION_ZOO_HUB", place)
        assert zoo.load("big").input_frames == 50
    (hub / "big/1/model.keras").write_text("other")
    with pytest.raises(zoo.InputError, match="not the file that its card describes"):
        zoo.load("big")


def test_the_wheel_leaves_out_the_weights_of_the_large_presets_alone():
    large = {name for name, claim in CLAIMS.items() if claim.large}
    setup = (ROOT / "setup.cfg").read_text().split()
    assert {
        line.split("/")[0] for line in setup if line.endswith("/*/model.keras")
    } == large
    for name in presets.versioned_names():
        card = zoo.hub.card(name)
        assert card.get("large", False) == (card["name"] in large)


def test_the_card_is_one_that_the_hub_reads_and_keeps_the_terms(tmp_path):
    model_card.write(zoo.load("tempo_h36m"), tmp_path)
    card = ModelCard((tmp_path / "README.md").read_text("utf-8"))
    assert (card.data.library_name, card.data.license) == ("keras", "other")
    assert (
        "non-commercial research" in card.text.lower()
        and "[batch, 50, 32, 3]" in card.text
    )


def test_a_readme_that_a_person_wrote_or_changed_is_kept(tmp_path):
    path = tmp_path / "README.md"
    for name in "first", "<b>second|":
        model = tiny("zero_velocity")
        model.name = name
        model_card.write(model, tmp_path)
    assert r"# \<b\>second\|" in path.read_text()
    for text in path.read_text().replace("Terms", "My terms"), "Mine":
        path.write_text(text)
        zoo.export(tiny("zero_velocity"), tmp_path)
        assert path.read_text() == text
