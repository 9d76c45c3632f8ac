"""Pitched roofs on footprints: from what a file says of them, or what is likely, to planes."""
