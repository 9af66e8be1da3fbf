"""The packages that only the extra `study` installs."""

from importlib.util import find_spec

from clearing.errors import ClearingError


def require(*packages: str) -> None:
    if missing := [name for name in packages if find_spec(name) is None]:
        raise ClearingError(
            f'this needs {" and ".join(missing)}, from the extra "study". '
            "In a clone of STAR-GS, run: pip install '.[study]'"
        )
