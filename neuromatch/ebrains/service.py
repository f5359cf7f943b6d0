"""The EBRAINS job service, through its `nmpi` client. Only this module handles the token."""

import getpass
import hashlib
import io
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from ..errors import EngineError, InputError

DEFAULT_SERVICE = "https://nmpi-v3.hbpneuromorphic.eu"
TOKEN_VARIABLE = "EBRAINS_TOKEN"

LARGEST_INLINE_SCRIPT_BYTES = 2**20
"""The service takes a longer one, but a job runner may then refuse it when the job starts."""

_TIMEOUT_SECONDS = 60
_LOOPBACK = ("localhost", "127.0.0.1", "::1")
_NOT_QUEUED = {
    403: "The Collab has no quota left on this system. Ask EBRAINS for more, or name another with --collab.",
    404: "Check the name after --collab, and that you may edit that Collab.",
}


class ServiceUnavailableError(EngineError):
    """The service did not answer, or had trouble of its own. Asking again may help."""


class MaintenanceError(ServiceUnavailableError):
    """The service said that it is closed for now, so it did nothing."""


def checked_address(url: str) -> str:
    """The scheme and host of a service that may be trusted with a token."""
    try:
        parts = urlsplit(url)
        private = parts.scheme == "https" or (parts.scheme == "http" and parts.hostname in _LOOPBACK)
        usable = private and parts.hostname and parts.port != 0 and parts.username is None
    except ValueError:
        usable = False
    if not usable or parts.path.strip("/") or parts.query:
        raise InputError(
            f"the service must be an https address such as {DEFAULT_SERVICE}. Correct --service."
        )
    return f"{parts.scheme}://{parts.netloc}"


class Service:
    """A connection.

    The token goes to `address`, and with a large script to the EBRAINS Drive. It goes nowhere else, and is
    cut out of all that comes back.
    """

    def __init__(self, address: str) -> None:
        try:
            from nmpi import nmpi_user
        except ImportError:
            raise EngineError(
                "the EBRAINS client is missing. In a clone of neuromatch, run pip install '.[ebrains]'."
            ) from None
        self.address = address
        self._token = token = _find_token(nmpi_user)
        refuse, drive_errors = self._refuse, self._drive_errors

        class Client(nmpi_user.Client):
            def _get_user_info(self) -> None:
                """Skipped: jobs do not need it, and a stale token would bring up a password prompt."""

            def _handle_error(self, response: Any) -> None:
                refuse(response)

            def _query(self, resource_uri: str, **_: Any) -> Any:
                # As the client's own, but with a timeout, so that a dropped connection cannot stall polling.
                response = nmpi_user.requests.get(resource_uri, auth=self.auth, timeout=_TIMEOUT_SECONDS)
                return response.json() if response.ok else refuse(response)

            def upload_to_storage(self, local_directory: str, collab_id: str, **options: Any) -> Any:
                # The client would leave its list of uploads in the working folder.
                uploads = str(Path(local_directory, ".uploads"))
                with _replaced(nmpi_user, "UPLOAD_TIMESTAMPS", uploads), drive_errors(collab_id):
                    return super().upload_to_storage(local_directory, collab_id, **options)

        # The client would store the token in ~/.hbptoken.
        with _replaced(nmpi_user, "TOKENFILE", os.devnull):
            self._client = Client(
                token=token, job_service=address, authorization_endpoint=address, user_info_endpoint=address
            )

    def submit(
        self, script: Path, platform: str, collab: str, config: dict[str, Any], tags: list[str]
    ) -> int:
        """Queue a script, and return the job's number."""
        with self._source(script) as source, self._plain_errors(), redirect_stdout(io.StringIO()):
            uri = self._client.submit_job(
                str(source), platform, collab, config=config, command=script.name, tags=tags
            )
            return int(uri.rstrip("/").rpartition("/")[2])

    @contextmanager
    def _source(self, script: Path) -> Iterator[Path]:
        """The script itself, or a folder with nothing else in it, which the client uploads to the Drive."""
        if script.stat().st_size <= LARGEST_INLINE_SCRIPT_BYTES:
            yield script.absolute()
            return
        # The client overwrites, and by default in one folder for all jobs, even those that still wait.
        digest = hashlib.sha256(script.read_bytes()).hexdigest()
        self._client.collab_source_folder = f"neuromatch-{digest[:12]}"
        with tempfile.TemporaryDirectory(prefix="neuromatch-") as folder:
            shutil.copy(script, folder)
            yield Path(folder)

    def describe(self, job: int, *, with_log: bool = False) -> dict[str, Any]:
        """A job's status, platform and log as text, and its output files as (path, URL) pairs."""
        with self._plain_errors():
            found = self._client.get_job(job, with_log=with_log)
            files = (found.get("output_data") or {}).get("files") or []
            return {
                "status": self._clean(found["status"]),
                "platform": self._clean(found["hardware_platform"]),
                "log": self._clean(found.get("log") or ""),
                "files": [(self._clean(file.get("path") or ""), str(file["url"])) for file in files],
            }

    def download(self, url: str, path: Path) -> None:
        """Fetch an output file. Like the client, this sends no token; unlike it, it opens no local URL."""
        import requests

        try:
            response = requests.get(url, timeout=_TIMEOUT_SECONDS)
            response.raise_for_status()
        except (requests.RequestException, ValueError) as error:
            raise ServiceUnavailableError(f"cannot download {path.name} ({type(error).__name__}).") from None
        path.write_bytes(response.content.replace(self._token.encode(), b"[token]"))

    def _clean(self, text: Any) -> str:
        """Text from the service, without the token and without characters that steer a terminal."""
        return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]", "", str(text)).replace(
            self._token, "[token]"
        )

    def _quoted(self, text: Any) -> str:
        return " ".join(self._clean(text).split())[:300]

    def _refuse(self, response: Any) -> None:
        try:
            body = dict(response.json())
        except (ValueError, TypeError):
            body = {}
        # The application words its refusals under "detail", and maintenance under "error".
        reason = body.get("detail") or body.get("error") or response.reason
        status = response.status_code
        said = f"{self.address} answered {status} ({self._quoted(reason)})."
        if status == 503 and "error" in body:
            raise MaintenanceError(said)
        if status >= 500 or status == 429:
            raise ServiceUnavailableError(said)
        if status == 401:
            remedy = f"The token is wrong or has expired. Put a fresh one in {TOKEN_VARIABLE}."
        elif response.request.method != "POST":
            remedy = "Check the job's number, that you are in its Collab, and the service's address."
        else:
            remedy = "No job was queued. " + _NOT_QUEUED.get(status, "Check --collab and --config.")
        raise EngineError(f"{said} {remedy}")

    @contextmanager
    def _drive_errors(self, collab: str) -> Iterator[None]:
        try:
            yield
        # The Drive's client raises a bare Exception for a Collab that it does not know.
        except Exception as error:
            raise EngineError(
                f"the script is above 1 MiB, so it must go through the Drive of Collab {collab}, and that "
                f"failed ({type(error).__name__}: {self._quoted(error)}). No job was queued. Check the "
                "Collab's name, your token and that you may write to that Drive, or export fewer signals."
            ) from None

    @contextmanager
    def _plain_errors(self) -> Iterator[None]:
        """Replace errors whose text or traceback might quote a request."""
        import requests

        try:
            yield
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise ServiceUnavailableError(
                f"{self.address} gave an answer that cannot be used ({type(error).__name__})."
            ) from None
        except requests.RequestException as error:
            raise ServiceUnavailableError(
                f"no answer from {self.address} ({type(error).__name__})."
            ) from None


@contextmanager
def _replaced(module: Any, name: str, value: str) -> Iterator[None]:
    original = getattr(module, name)
    setattr(module, name, value)
    try:
        yield
    finally:
        setattr(module, name, original)


def _find_token(nmpi_user: Any) -> str:
    token = os.environ.get(TOKEN_VARIABLE, "")
    if not token and nmpi_user.have_collab_token_handler:
        token = nmpi_user.oauth_token_handler.get_token()
    if not token and sys.stdin is not None and (sys.stdin.isatty() or "ipykernel" in sys.modules):
        token = getpass.getpass("EBRAINS token (not shown, not stored): ")
    token = token.strip().removeprefix("Bearer ")
    if not re.fullmatch(r"[A-Za-z0-9._~+/=-]{8,}", token):
        problem = "does not look like an access token" if token else "is missing"
        raise InputError(
            f"the EBRAINS token {problem}. Put it in {TOKEN_VARIABLE}; docs/guides/board.md shows how."
        )
    return token
