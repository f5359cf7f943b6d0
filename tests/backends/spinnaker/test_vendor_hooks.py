"""What a script checks and repairs in the sPyNNaker that it finds."""

import sys
from types import SimpleNamespace

import pytest

from neuromatch_backends.spinnaker.embedded import versions
from neuromatch_backends.spinnaker.embedded.repairs import repair_collab_look_up


@pytest.mark.parametrize(
    ("folder", "token", "charged"),
    [
        ("shared/My Lab", "made-up", {"collab": "my-lab"}),
        ("Shared with groups/My Lab/work", "made-up", {"collab": "my-lab"}),
        ("shared/My Lab", None, {"group": "ours"}),
        ("private", "made-up", {"group": "ours"}),
    ],
)
def test_the_drive_gets_the_token_itself_and_is_not_asked_without(
    folder, token, charged, tmp_path, monkeypatch
):
    from spinnman.spalloc import spalloc_allocator as allocator

    def connect(token):
        assert token == "made-up"
        libraries = {"My Lab": [SimpleNamespace(owner="collab-my-lab-editor")]}
        return SimpleNamespace(repos=SimpleNamespace(get_repos_by_name=libraries.get))

    (tmp_path / folder).mkdir(parents=True)
    monkeypatch.chdir(tmp_path / folder)
    for name in "NMPI_JOB_ID", "JUPYTERHUB_API_TOKEN", "OIDC_BEARER_TOKEN":
        monkeypatch.delenv(name, raising=False)
    if token:
        monkeypatch.setenv("OIDC_BEARER_TOKEN", token)
    monkeypatch.setattr(allocator, "ebrains_drive", SimpleNamespace(connect=connect))
    monkeypatch.setattr(allocator, "get_config_str_or_none", lambda *key: "ours")
    # Set to itself, so that the repair is undone afterwards.
    monkeypatch.setattr(allocator, "__get_collab_id_from_folder", allocator.__get_collab_id_from_folder)
    repair_collab_look_up()
    assert allocator.__group_collab_or_job() == charged


@pytest.fixture
def other_release(monkeypatch):
    """A sPyNNaker 8 whose internals all fit, until a test changes them."""

    class FromListConnector:
        def get_n_connections_from_pre_vertex_maximum(self, n_post_atoms, synapse_info, min_delay, max_delay):
            pass

    monkeypatch.setitem(sys.modules, "spynnaker", SimpleNamespace(__version__="1!8.0.0"))
    monkeypatch.setattr(versions, "_INTERNALS", ("json:JSONDecoder.decode",))
    cell = SimpleNamespace(default_population_parameters=dict.fromkeys(versions._POPULATION_PARAMETERS))
    return SimpleNamespace(IF_curr_delta=cell, FromListConnector=FromListConnector)


def test_another_release_that_fits_runs_and_is_reported(other_release, capsys):
    (note,) = versions.check_spynnaker(other_release)
    assert "under sPyNNaker 8.0.0; it is tested with 7.4.1" in note
    assert "Found sPyNNaker 8.0.0" in capsys.readouterr().out


def test_every_internal_that_does_not_fit_is_named(other_release, monkeypatch):
    del other_release.IF_curr_delta.default_population_parameters["max_expected_summed_weight"]
    other_release.FromListConnector.get_n_connections_from_pre_vertex_maximum = lambda self, post_slice: 0
    monkeypatch.setattr(versions, "_INTERNALS", ("json:JSONDecoder.gone", "json.moved:Reader"))
    named = "8.0.0.*max_expected_summed_weight.*JSONDecoder.gone.*json.moved.Reader.*get_n_connections"
    with pytest.raises(SystemExit, match=named):
        versions.check_spynnaker(other_release)
