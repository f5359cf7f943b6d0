import numpy as np
import pytest
import soundfile
from PIL import Image, features

from neuromatch import InputError, load_signals
from neuromatch.inputs.files import kind_of

RATE = 8000
# Eight bits hold these exactly.
STEREO = np.rint(100 * np.sin(np.outer(np.arange(1000), [0.11, 0.37]))) / 128


def waveform(source, **reading):
    signals = load_signals(source, None, **reading)
    return signals.waveforms(signals.values)[0]


@pytest.mark.parametrize(
    ("kind", "encoding"),
    [
        *(("WAV", each) for each in ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE")),
        *(("FLAC", each) for each in ("PCM_S8", "PCM_16", "PCM_24")),
        *((each, "PCM_16") for each in ("WAVEX", "RF64", "AIFF")),
    ],
)
def test_every_depth_gives_the_same_samples_whatever_the_file_is_called(tmp_path, kind, encoding):
    soundfile.write(tmp_path / "a", STEREO, RATE, encoding, format=kind)
    assert waveform((tmp_path / "a").rename(tmp_path / "un été.dat")) == pytest.approx(STEREO, abs=1e-8)


@pytest.mark.parametrize(
    ("name", "encoding"), [("a.ogg", "VORBIS"), ("a.ogg", "OPUS"), ("a.WAV", "ULAW"), ("a.mp3", None)]
)
def test_lossy_sound_is_read_at_its_length(tmp_path, name, encoding):
    soundfile.write(tmp_path / name, STEREO, RATE, encoding)
    assert np.std(waveform(tmp_path / name) - STEREO) < 0.1


def test_webp_is_still_an_image(tmp_path):
    if not features.check("webp"):
        pytest.skip("this Pillow has no WebP codec")
    Image.new("L", (4, 4)).save(tmp_path / "a.wav", "WEBP")
    assert kind_of(tmp_path / "a.wav") == "image"


@pytest.mark.parametrize("suffix", [".wav", ".flac", ".ogg", ".aiff"])
def test_a_file_cut_short_is_named(tmp_path, suffix):
    file = tmp_path / f"a{suffix}"
    soundfile.write(file, np.random.default_rng(0).uniform(-0.5, 0.5, 40_000), RATE)
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    with pytest.raises(InputError, match="damaged, cut short"):
        load_signals(file, None)


def test_a_wav_file_written_to_a_pipe_is_read_whole(tmp_path):
    file = tmp_path / "a.wav"
    soundfile.write(file, STEREO, RATE)
    content = bytearray(file.read_bytes())
    content[4:8] = content[40:44] = b"\xff" * 4
    file.write_bytes(content)
    assert waveform(file) == pytest.approx(STEREO, abs=1e-8)


@pytest.mark.parametrize(
    ("samples", "cause"), [(np.zeros(0), "holds no samples"), (np.array([0, np.nan]), "NaN at row 1")]
)
def test_sound_without_numbers_is_named(tmp_path, samples, cause):
    soundfile.write(tmp_path / "a.wav", samples, RATE, "FLOAT")
    with pytest.raises(InputError, match=cause):
        load_signals(tmp_path / "a.wav", None)


@pytest.mark.parametrize(("name", "cause"), [("a.wav", "not a sound file"), ("a.m4a", "Convert it to WAV")])
def test_what_only_has_the_name_of_sound_is_named(tmp_path, name, cause):
    (tmp_path / name).write_text("1,2,3\n" * 20)
    with pytest.raises(InputError, match=cause):
        load_signals(tmp_path / name, None)


def test_the_beginning_of_too_long_a_file_can_be_coded(tmp_path, monkeypatch):
    monkeypatch.setattr("neuromatch.inputs.sound.MAX_VALUES", 1500)
    soundfile.write(tmp_path / "a.wav", STEREO, RATE)
    with pytest.raises(InputError, match=r"2,000 samples; the limit is 1,500.*--limit"):
        load_signals(tmp_path / "a.wav", None)
    assert waveform(tmp_path / "a.wav", limit=4) == pytest.approx(STEREO[:256], abs=1e-8)
