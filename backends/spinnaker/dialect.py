"""The path under which neuromatch 0.1 offered the dialect."""

from .embedded.dialect import SpinnakerDialect

__all__ = ["SpinnakerDialect"]
