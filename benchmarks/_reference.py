"""The third-party reference data, which is kept beside the checkout and not in it."""

from pathlib import Path

SHARED = Path(__file__).resolve().parents[2] / "shared"
DATA = SHARED / "data"
PADUA = SHARED / "cases" / "padua"


def require_shared() -> None:
    """End the benchmark, as skipped, where there is no reference data."""
    if not DATA.is_dir():
        print("skipped: the reference data is not in ../shared")
        raise SystemExit
