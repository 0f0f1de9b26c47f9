"""Multipath masking and positioning from raw GNSS observations."""

from pkgutil import extend_path

# The generated `msg` package may be installed apart from a source checkout.
__path__ = extend_path(__path__, __name__)
__version__ = "0.1.0"
