"""The EBRAINS job service, through its `nmpi` client. Only this module handles the token."""

import getpass
import io
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from ..errors import EngineError, InputError

DEFAULT_SERVICE = "https://nmpi-v3.hbpneuromorphic.eu"
TOKEN_VARIABLE = "EBRAINS_TOKEN"

_TIMEOUT_SECONDS = 60
_LOOPBACK = ("localhost", "127.0.0.1", "::1")


class ServiceUnavailableError(EngineError):
    """The service did not answer, or had trouble of its own. Asking again may help."""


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
    """A connection. The token goes to `address` and nowhere else, and is cut out of all that comes back."""

    def __init__(self, address: str) -> None:
        try:
            from nmpi import nmpi_user
        except ImportError:
            raise EngineError(
                "the EBRAINS client is missing. Install neuromatch's [ebrains] extra."
            ) from None
        self.address = address
        self._token = token = _find_token(nmpi_user)
        refuse = self._refuse

        class Client(nmpi_user.Client):
            def _get_user_info(self) -> None:
                """Skipped: jobs do not need it, and a stale token would bring up a password prompt."""

            def _handle_error(self, response: Any) -> None:
                refuse(response)

            def _query(self, resource_uri: str, **_: Any) -> Any:
                # As the client's own, but with a timeout, so that a dropped connection cannot stall polling.
                response = nmpi_user.requests.get(resource_uri, auth=self.auth, timeout=_TIMEOUT_SECONDS)
                return response.json() if response.ok else refuse(response)

        # The client would store the token in ~/.hbptoken.
        token_file, nmpi_user.TOKENFILE = nmpi_user.TOKENFILE, os.devnull
        try:
            self._client = Client(
                token=token, job_service=address, authorization_endpoint=address, user_info_endpoint=address
            )
        finally:
            nmpi_user.TOKENFILE = token_file

    def submit(
        self, script: Path, platform: str, collab: str, config: dict[str, Any], tags: list[str]
    ) -> int:
        """Queue a script, and return the job's number."""
        with self._plain_errors(), redirect_stdout(io.StringIO()):
            uri = self._client.submit_job(
                str(script.absolute()), platform, collab, config=config, command=script.name, tags=tags
            )
            return int(uri.rstrip("/").rpartition("/")[2])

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

    def _refuse(self, response: Any) -> None:
        try:
            reason = response.json()["detail"]
        except (ValueError, KeyError, TypeError):
            reason = response.reason
        said = (
            f"{self.address} answered {response.status_code} ({' '.join(self._clean(reason).split())[:300]})."
        )
        if response.status_code >= 500 or response.status_code == 429:
            raise ServiceUnavailableError(said)
        remedies = {
            401: f"The token is wrong or has expired. Put a fresh one in {TOKEN_VARIABLE}.",
            404: "Check the job's number and the service's address.",
        }
        remedy = remedies.get(response.status_code, "Check the Collab's name, your membership and its quota.")
        raise EngineError(f"{said} {remedy}")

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
            f"the EBRAINS token {problem}. Put it in {TOKEN_VARIABLE}; docs/ebrains.md shows how."
        )
    return token
