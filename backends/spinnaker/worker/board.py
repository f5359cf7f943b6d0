"""sPyNNaker on the user's own board. Only the child process imports this."""

import errno
import socket
from contextlib import chdir
from pathlib import Path
from typing import Any

from spinn_utilities.config_holder import is_config_none, set_config
from spinnman.exceptions import SpinnmanBootException, SpinnmanTimeoutException
from spynnaker.pyNN.spinnaker import SpiNNaker

from neuromatch.base.types import Progress
from neuromatch.errors import EngineError

from ..embedded.provenance import keep_counters
from ..embedded.repairs import name_board_version, repair_collab_look_up

_SILENCE = (SpinnmanBootException, SpinnmanTimeoutException, ConnectionError, TimeoutError, socket.gaierror)
_NO_ROUTE = (errno.EHOSTUNREACH, errno.ENETUNREACH)


class BoardSimulator(SpiNNaker):
    """sPyNNaker as the user configured it, with the counters read back and a plain error for no board."""

    def __init__(self, address: str, progress: Progress, **options: Any) -> None:
        # The working folder's spynnaker.cfg is already part of the configuration in our home.
        with chdir(Path.home()):
            super().__init__(**options)
        self._address, self._progress = address, progress
        keep_counters()
        name_board_version()
        repair_collab_look_up()
        if not is_config_none("Machine", "machine_name"):
            # Trying again helps only where a server can offer another board.
            set_config("Machine", "spalloc_retry", "0")

    def _do_machine_by_transciever(self, total_run_time: float | None = 0.0, retry: int = 0) -> Any:
        if retry:
            return super()._do_machine_by_transciever(total_run_time, retry)
        self._progress(f"waiting for {self._address}", 0, 0)
        try:
            machine = super()._do_machine_by_transciever(total_run_time)
        except Exception as error:
            said = f"{type(error).__name__}: {error}"
            if _is_silence(error):
                raise EngineError(
                    f"no SpiNNaker board answered at {self._address} ({said}). "
                    "Check the board and your sPyNNaker configuration, or choose --engine emulator."
                ) from error
            raise EngineError(
                f"sPyNNaker failed while it asked {self._address} for a board, with {said.rstrip('.')}. "
                "Correct that, or choose --engine emulator."
            ) from error
        self._progress(f"waiting for {self._address}", 1, 1)
        return machine


def _is_silence(error: BaseException | None) -> bool:
    """Whether this error, or one that led to it, says that nothing answered."""
    while error is not None:
        if isinstance(error, _SILENCE) or getattr(error, "errno", None) in _NO_ROUTE:
            return True
        error = error.__cause__ or (None if error.__suppress_context__ else error.__context__)
    return False
