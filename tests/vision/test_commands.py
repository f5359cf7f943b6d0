import csv
import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from neuromatch.decode import psnr
from neuromatch.signals import read_image
from neuromatch.vision import encode_image, load_image_code


@pytest.fixture
def photo(cli, thumbnail):
    Image.fromarray(np.rint(thumbnail[20:70, 30:101] * 255).astype(np.uint8)).save("photo.png")
    return read_image("photo.png")


def succeeds(result):
    assert result.returncode == 0, result.stderr
    return result.stdout


@pytest.mark.parametrize("model", ["retina", "v1", "conv"])
def test_encode_states_the_quality_and_size_that_decode_delivers(cli, photo, model):
    said = succeeds(cli("encode", "photo.png", "--model", model, "--spikes", 200, "--out", "a.spikes"))
    succeeds(cli("decode", "a.spikes", "--model", model, "--out", "all.npy"))
    succeeds(cli("decode", "a.spikes", "--spikes", 20, "--out", "few.png"))
    quality = psnr([np.load("all.npy")], [photo])
    assert f"PSNR {quality:.2f} dB" in said
    assert f"{Path('a.spikes').stat().st_size:,} bytes" in said
    assert quality > psnr([read_image("few.png")], [photo]) + 3


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        (["--no-lateral"], {"lateral": False}),
        (["--tuned-norms"], {"tuned_norms": True}),
        (["--amplitude", "rank"], {"amplitude": "rank"}),
        (["--saliency", 0.05], {"saliency": 0.05}),
        (["--retina-spikes", 0], {"retina_spikes": 0}),
        (["--threshold", 1], {"threshold": 1}),
    ],
)
def test_each_option_reaches_the_coder(cli, photo, flags, options):
    succeeds(cli("encode", "photo.png", "--model", "v1", "--spikes", 30, "--out", "a.npz", *flags))
    cells = load_image_code("a.npz").code.atoms.tolist()
    assert cells == encode_image(photo, "v1", 30, **options).code.atoms.tolist()
    assert cells != encode_image(photo, "v1", 30).code.atoms.tolist()


def test_decode_writes_animations_maps_and_tables(cli, photo):
    succeeds(cli("encode", "photo.png", "--model", "retina", "--saliency", 0.01, "--out", "a.spikes"))
    succeeds(cli("decode", "a.spikes", "--out", "a.gif", "--frames", 5))
    succeeds(cli("decode", "a.spikes", "--out", "map.png", "--saliency-map"))
    succeeds(cli("decode", "a.spikes", "--out", "a.csv"))
    code = load_image_code("a.spikes")
    with Image.open("a.gif") as animation:
        assert (animation.n_frames, animation.size) == (5, (71, 50))
    np.testing.assert_allclose(read_image("map.png"), code.saliency_map(), atol=0.002)
    rows = list(csv.DictReader(Path("a.csv").read_text().splitlines()))
    assert [float(row["coefficient"]) for row in rows] == code.code.coefficients[0].tolist()
    assert [int(row["column"]) for row in rows] == code.bank.locate(code.code.atoms[0])[2].tolist()


def test_a_patch_code_is_animated_too(cli, photo):
    succeeds(cli("encode", "photo.png", "--dictionary", "natural-8", "--spikes", 4, "--out", "a.npz"))
    succeeds(cli("decode", "a.npz", "--out", "a.gif"))
    with Image.open("a.gif") as animation:
        assert animation.n_frames == 4


@pytest.mark.parametrize(
    ("model", "flags"),
    [
        ("retina", []),
        ("v1", ["--fixed-filters"]),
        ("conv", ["--atoms", 3, "--patch-size", 5]),
        ("v1", ["--atoms", 2]),
    ],
)
@pytest.mark.slow
def test_a_learned_model_codes_and_decodes(cli, photo, model, flags):
    succeeds(cli("learn", "photo.png", "--model", model, "--batches", 3, "--out", "mine.npz", *flags))
    assert Path("mine-atoms.png").stat().st_size > 5000
    mine = ["--dictionary", "mine.npz"]
    said = succeeds(
        cli("encode", "photo.png", "--model", model, *mine, "--amplitude", "rank", "--out", "a.spikes")
    )
    own_filters = "--atoms" in flags
    assert ("--dictionary mine.npz" in said) == own_filters
    assert cli("decode", "a.spikes", "--out", "a.png").returncode == 2 * own_filters
    succeeds(cli("decode", "a.spikes", *mine, "--out", "b.png"))
    assert psnr([read_image("b.png")], [photo]) > 18


@pytest.mark.slow
def test_deploy_and_plan_take_a_model(cli, photo):
    job = ["photo.png", "--model", "retina", "--crop", 6, "--backend", "brian2", "--limit", 2, "--spikes", 3]
    report = json.loads(succeeds(cli("deploy", *job, "--out", "run", "--json")))
    assert (report["passed"], report["identical"], report["atoms"]) == (True, 2, 45)
    succeeds(cli("decode", "run", "--out", "crops.png"))
    assert read_image("crops.png").size == 2 * 36
    Path("small.toml").write_text('format_version = 1\nextends = "ideal"\n[capacity]\nneurons = 800\n')
    report = json.loads(succeeds(cli("plan", *job, "--hardware", "small.toml", "--json")))
    assert report["crop"]["largest_side_that_fits"] == 8


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("encode photo.png --model retina --method omp --out b.spikes", "--method applies to patches"),
        ("encode photo.png --model retina --limit 3 --out b.spikes", "--limit applies to patches"),
        ("encode photo.png --saliency 0.1 --out b.npz", "--saliency applies to whole images"),
        ("encode photo.png --model retina --out b.png", ".spikes or .npz"),
        ("encode photo.png --model retina --sort --out b.npz", "compact file"),
        ("encode photo.png --model retina --out a.spikes", "--overwrite"),
        ("encode photo.png --model retina --dictionary natural-6 --out b.spikes", "takes no kernels"),
        ("encode nothing.png --model retina --out b.spikes", "does not exist"),
        ("decode a.spikes --spikes 999 --out b.png", "has 9 spikes"),
        ("decode a.spikes --model v1 --out b.png", "by the retina model"),
        ("decode a.spikes --frames 3 --out b.png", "applies to an animation"),
        ("decode a.spikes --decoder rank --out b.png", "applies to a run"),
        ("decode a.spikes --saliency-map --out b.csv", "is a picture"),
        ("decode a.spikes --out b.mp4", "cannot write"),
        ("decode a.spikes --out photo.png", "--overwrite"),
        ("learn photo.png --model conv --coder omp --out b.npz", "--coder applies to patch"),
        ("learn photo.png --model conv --no-whitening --out b.npz", "--no-whitening applies to patch"),
        ("learn photo.png --fixed-filters --out b.npz", "applies to --model v1"),
    ],
)
def test_mistakes_get_one_line_and_write_nothing(cli, photo, arguments, message):
    succeeds(cli("encode", "photo.png", "--model", "retina", "--spikes", 9, "--out", "a.spikes"))
    before = {path: path.read_bytes() for path in Path().iterdir()}
    result = cli(*arguments.split())
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert message in result.stderr
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
