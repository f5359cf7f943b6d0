"""What sPyNNaker needs before it can ask for a board on EBRAINS. Call both after `setup()`."""

import sys
from types import SimpleNamespace
from typing import Any

_BOARD_OF_48_CHIPS = "5"


def name_board_version() -> None:
    """Set `[Machine] version` if it is unset. EBRAINS's job runner leaves it so, and its allocator fails."""
    from spinn_utilities.config_holder import is_config_none, set_config

    if is_config_none("Machine", "version"):
        set_config("Machine", "version", _BOARD_OF_48_CHIPS)


def repair_collab_look_up() -> None:
    """Let sPyNNaker ask a spalloc server for a board from a folder with /shared/NAME in its path.

    It takes such a folder for a Collab's, and asks the EBRAINS Drive whose quota to charge. Release 7.4.1
    sends the function that gets the token in place of the token, and does so even if there is none.
    """
    allocator: Any = sys.modules.get("spinnman.spalloc.spalloc_allocator")
    try:
        drive = allocator.ebrains_drive
        get_token, look_up = allocator.__bearer_token, allocator.__get_collab_id_from_folder
    except AttributeError:
        # Another release, which looks Collabs up in another way.
        return

    def connect(token: Any) -> Any:
        return drive.connect(token=token() if callable(token) else token)

    def look_up_with_a_token(folder: str) -> Any:
        try:
            return look_up(folder) if get_token() else None
        except Exception as error:
            raise RuntimeError(
                f"the EBRAINS Drive could not say which Collab owns the folder {folder} "
                f"({type(error).__name__}: {error}). Renew the token, or work outside shared folders"
            ) from None

    allocator.ebrains_drive = SimpleNamespace(connect=connect)
    allocator.__get_collab_id_from_folder = look_up_with_a_token
