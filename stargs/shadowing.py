"""Our packages have common names, so a module of the user's can stand in front of one."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path

HOME = Path(__file__).resolve().parent.parent


class Shadowed(ImportError):
    """Python would import a module of the user's in place of one of our packages."""


@cache
def check_not_shadowed(*packages: str) -> None:
    for package in packages:
        spec = find_spec(package)
        if spec is None:
            continue  # the import itself says that it is missing
        found = Path(spec.origin or next(iter(spec.submodule_search_locations or [package])))
        if found.resolve() != (HOME / package / "__init__.py").resolve():
            raise Shadowed(
                f'{found} hides the package "{package}", which is part of STAR-GS. '
                "Rename that module, or run from another folder"
            )
