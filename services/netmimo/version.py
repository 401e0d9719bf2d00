"""The release's number, apart from `netmimo/__init__.py` so that any module can import it."""

__version__ = "0.1.0"
