"""Decoders that need no amplitudes: they read a spike list's addresses, order and signs alone."""

from .decode.lookup import QuantileDecoder, RankLUT

__all__ = ["QuantileDecoder", "RankLUT"]
