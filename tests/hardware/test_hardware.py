import pytest

import neuromatch
from neuromatch.hardware.description import hardware_names

MINE = 'format_version = 1\nname = "mine"\n[precision]\nweight_bits = 5\n'


def test_all_built_in_files_load():
    assert hardware_names() == [
        "brainscales1",
        "brainscales2",
        "brainscales2-pessimistic",
        "ideal",
        "spikey",
        "spinnaker",
    ]
    assert [neuromatch.load_hardware(name).name for name in hardware_names()] == hardware_names()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_users_file(tmp_path, encoding):
    (tmp_path / "mine.toml").write_text(MINE, encoding, newline="\r\n")
    assert neuromatch.load_hardware(tmp_path / "mine.toml").precision.weight_bits == 5


def test_extends_keeps_the_rest_of_a_built_in_file(tmp_path):
    (tmp_path / "strict.toml").write_text('extends = "spinnaker"\n[tolerance.rank]\nmax_loss_db = 0.3\n')
    hardware, base = neuromatch.load_hardware(tmp_path / "strict.toml"), neuromatch.load_hardware("spinnaker")

    assert (hardware.name, hardware.tolerance.rank.max_loss_db) == ("strict", 0.3)
    assert hardware.tolerance.rank.max_amplitude_error == base.tolerance.rank.max_amplitude_error
    assert (hardware.ranges, hardware.chip) == (base.ranges, base.chip)


def test_a_file_can_extend_one_that_extends_another(tmp_path):
    (tmp_path / "mine.toml").write_text('extends = "brainscales2-pessimistic"\n')
    assert (
        neuromatch.load_hardware(tmp_path / "mine.toml").chip
        == neuromatch.load_hardware("brainscales2-pessimistic").chip
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MINE.replace("weight_bits", "weight_bit"), "unknown key precision.weight_bit"),
        (MINE.replace("5", "0"), "precision.weight_bits = 0"),
        (MINE.replace("5", "true"), "precision.weight_bits = True"),
        (MINE.replace("5", "5 5"), "not valid TOML.*line 4"),
        (MINE.replace("format_version = 1", ""), "format_version is missing"),
        (MINE.replace("= 1", "= 2"), "format version 2.*Upgrade"),
        (MINE + "[chip]\ncores = 3\n", "unknown key chip.cores"),
        (MINE + "[timing]\ntimestep_ms = nan\n", "timing.timestep_ms"),
        ('extends = "spinnaker"\n[chip]\ncolour = 3\n', "unknown key chip.colour"),
        ('extends = "loihi"\n', "'loihi' is not one of"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, message):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(neuromatch.InputError, match=message):
        neuromatch.load_hardware(tmp_path / "mine.toml")
