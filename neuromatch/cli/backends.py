"""`neuromatch backends`."""

from .console import say

EXAMPLE = "neuromatch backends"


def command() -> None:
    """List the backends, and which of them can run here."""
    from ..backend import load_backend
    from ..base.plugins import backend_names
    from ..errors import NeuromatchError
    from ..hardware.description import hardware_names

    for name in backend_names():
        say(name, "bold")
        try:
            backend = load_backend(name)
            default = backend.default_engine()
        except NeuromatchError as error:
            say(f"  {error}", "red")
            continue
        for engine, description in backend.engines.items():
            reason = backend.unavailable(engine)
            state = "not ready" if reason else "default" if engine == default else "ready"
            say(f"  {engine:<10} {state:<10} {reason or description}", "dim" if reason else None)
    say(f"\nHardware files: {', '.join(hardware_names())}")
