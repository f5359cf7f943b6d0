import struct
import zlib

import numpy as np
import pytest
import tifffile
from PIL import Image, features

from neuromatch import InputError, load_signals
from neuromatch.inputs.images import WRITTEN_SUFFIXES, write_image
from neuromatch.signals import read_image, read_images

ATOMS = np.eye(16)
GREY = np.random.default_rng(0).integers(0, 256, (13, 18), np.uint8)
DEEP = GREY.astype(np.uint16) * 257


def png(width, height, depth, colour_type, rows, *extra):
    def chunk(name, data):
        return struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))

    header = struct.pack(">IIBBBBB", width, height, depth, colour_type, 0, 0, 0)
    data = zlib.compress(b"".join(b"\0" + row for row in rows))
    chunks = [(b"IHDR", header), *extra, (b"IDAT", data), (b"IEND", b"")]
    return b"\x89PNG\r\n\x1a\n" + b"".join(chunk(*parts) for parts in chunks)


def test_every_reference_file_is_read_and_coded(shared_data):
    files = sorted((shared_data / "formats" / "pngsuite").glob("*.png"))
    assert len(files) == 161
    for file in files:
        image = read_image(file)
        assert image.shape == Image.open(file).size[::-1] and 0 <= image.min() <= image.max() <= 1, file
        signals = load_signals(file, ATOMS)
        assert signals.pictures(signals.values)[0].shape == image.shape, file


def test_interlacing_and_depth_do_not_change_a_reference_picture(shared_data):
    suite = shared_data / "formats" / "pngsuite"
    for plain in suite.glob("basn*.png"):
        assert np.array_equal(read_image(plain), read_image(suite / plain.name.replace("basn", "basi")))
    on_white = read_image(suite / "tbrn2c08.png")
    for name in ("tbbn2c16", "tbbn3p08", "tbwn0g16", "tbbn0g04"):
        image = read_image(suite / f"{name}.png")
        assert image[0, 0] == 1 and np.abs(image - on_white).mean() < 0.03, name


def test_every_exif_orientation_comes_upright(shared_data):
    images = [read_image(file)[::4, ::4] for file in sorted((shared_data / "formats" / "exif").glob("*.jpg"))]
    assert [image.shape for image in images] == [(300, 450)] * 8
    assert max(np.abs(image - images[0]).mean() for image in images) < 0.02


@pytest.mark.parametrize(
    ("name", "pixels", "mode"),
    [
        ("a.png", DEEP, None),
        ("a.tif", DEEP, None),
        ("a.pgm", DEEP, None),
        ("a.pgm", GREY, None),
        ("a.bmp", GREY, "RGB"),
        ("a.gif", GREY, "P"),
        ("a.png", GREY, "LA"),
        ("a.png", GREY, "RGBA"),
        ("a.tif", GREY, "CMYK"),
        ("a.tif", GREY, "F"),
        ("a.tif", GREY, "I"),
        ("un été à l'île.PNG", GREY, None),
    ],
)
def test_every_version_of_a_picture_gives_the_same_signals(tmp_path, name, pixels, mode):
    Image.fromarray(pixels).convert(mode).save(tmp_path / name)
    assert np.array_equal(read_image(tmp_path / name), GREY / 255)
    assert np.array_equal(load_signals(tmp_path / name, ATOMS).values, load_signals(GREY[None], ATOMS).values)


def test_deep_colour_and_float_files_keep_their_precision(tmp_path):
    dark = GREY.astype(np.uint16)
    colour = np.dstack([dark] * 3)
    (tmp_path / "a.png").write_bytes(png(18, 13, 16, 2, [row.astype(">u2").tobytes() for row in colour]))
    tifffile.imwrite(tmp_path / "colour.tif", colour, photometric="rgb")
    tifffile.imwrite(
        tmp_path / "planes.tif", np.stack([dark] * 3), photometric="rgb", planarconfig="separate"
    )
    tifffile.imwrite(tmp_path / "float.tif", dark / 65535)
    tifffile.imwrite(tmp_path / "big-endian.tif", dark, byteorder=">")
    for file in tmp_path.iterdir():
        assert np.array_equal(read_image(file), dark / 65535), file.name


@pytest.mark.parametrize(("suffix", "codec"), [(".webp", "webp"), (".jp2", "jpg_2000"), (".avif", "avif")])
def test_newer_formats_are_read(tmp_path, suffix, codec):
    if codec not in features.get_supported():
        pytest.skip(f"this Pillow has no {codec} codec")
    Image.fromarray(GREY).save(tmp_path / f"a{suffix}", quality=100)
    assert read_image(tmp_path / f"a{suffix}") == pytest.approx(GREY / 255, abs=0.03)


def test_colour_is_weighted_as_luma_and_transparency_is_white(tmp_path):
    pixels = np.array(
        [[[255, 0, 0, 255], [0, 255, 0, 255], [0, 0, 255, 255], [0, 0, 0, 0], [0, 0, 0, 51]]], np.uint8
    )
    Image.fromarray(pixels).save(tmp_path / "a.png")
    assert read_image(tmp_path / "a.png")[0] == pytest.approx([0.299, 0.587, 0.114, 1, 0.8])
    (tmp_path / "b.png").write_bytes(png(2, 1, 4, 0, [b"\x35"], (b"tRNS", b"\0\3")))
    assert read_image(tmp_path / "b.png")[0] == pytest.approx([1, 5 / 15])


@pytest.mark.parametrize("suffix", [".png", ".tif"])
def test_orientation_is_applied_once(tmp_path, suffix):
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.fromarray(np.rot90(GREY)).save(tmp_path / f"a{suffix}", exif=exif)
    assert np.array_equal(read_image(tmp_path / f"a{suffix}"), GREY / 255)


def test_the_content_decides_and_not_the_suffix(tmp_path):
    Image.fromarray(GREY).save(tmp_path / "picture.jpg", "PNG")
    Image.fromarray(GREY).save(tmp_path / "picture", "PNG")
    for file in tmp_path.iterdir():
        assert len(load_signals(file, ATOMS)) == 4 * 5


def test_a_folder_is_read_in_natural_order_without_its_other_files(tmp_path):
    for name in ("f10.png", "f2.png", "F1.tif"):
        Image.fromarray(GREY).save(tmp_path / name)
    (tmp_path / "._f2.png").write_bytes(b"resource fork")
    (tmp_path / "notes.txt").write_text("taken in May")
    assert list(read_images(tmp_path)) == ["F1.tif", "f2.png", "f10.png"]
    assert len(load_signals(tmp_path, ATOMS)) == 3 * 20
    (tmp_path / "empty").mkdir()
    with pytest.raises(InputError, match="no image files"):
        load_signals(tmp_path / "empty", ATOMS)


def test_no_page_is_dropped_in_silence(tmp_path):
    first, second = Image.fromarray(GREY), Image.fromarray(GREY.T)
    first.save(tmp_path / "a.tif", save_all=True, append_images=[second])
    assert [image.shape for image in read_images(tmp_path / "a.tif").values()] == [(13, 18), (18, 13)]
    with pytest.raises(InputError, match="holds 2 frames"):
        read_image(tmp_path / "a.tif")


def test_images_with_one_name_are_all_kept(tmp_path):
    for folder in ("a", "b"):
        write_image(tmp_path / folder / "scene.png", GREY / 255)
    assert len(read_images([tmp_path / "a" / "scene.png", tmp_path / "b" / "scene.png"])) == 2


@pytest.mark.parametrize("side", [9_000, 60_000])
def test_a_small_file_that_claims_a_huge_picture_is_refused(tmp_path, side):
    (tmp_path / "a.png").write_bytes(png(side, side, 8, 0, []))
    with pytest.raises(InputError, match=f"has {side * side:,} pixels; the limit is 67,108,864"):
        load_signals(tmp_path / "a.png", ATOMS)


def test_a_folder_is_measured_before_any_image_is_decoded(tmp_path):
    for index in range(3):
        (tmp_path / f"{index}.png").write_bytes(png(8_000, 8_000, 8, 0, []))
    with pytest.raises(InputError, match="192,000,000 values; the limit"):
        load_signals(tmp_path, ATOMS)


@pytest.mark.parametrize("suffix", [".png", ".jpg", ".tif", ".pgm"])
def test_a_file_cut_short_is_named(tmp_path, suffix):
    file = tmp_path / f"a{suffix}"
    Image.fromarray(np.tile(GREY, (4, 4))).save(file)
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    with pytest.raises(InputError, match="damaged, cut short"):
        load_signals(file, ATOMS)


def test_nan_in_a_float_image_is_named(tmp_path):
    Image.fromarray(np.array([[0, 1], [np.nan, 0]], np.float32)).save(tmp_path / "a.tif")
    with pytest.raises(InputError, match="NaN at row 1, column 0"):
        read_image(tmp_path / "a.tif")


@pytest.mark.parametrize("suffix", WRITTEN_SUFFIXES)
def test_a_written_picture_reads_back(tmp_path, suffix):
    write_image(tmp_path / f"a{suffix}", GREY / 255)
    assert read_image(tmp_path / f"a{suffix}") == pytest.approx(
        GREY / 255, abs=0.05 * suffix.startswith(".j")
    )
