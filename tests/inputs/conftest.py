import pytest

from stargs.building import build_market

STATIONS = "id,bandwidth_mbps\nNorth,100\nSouth,200\n"
CONTACTS = """satellite,station,start,end
Dove 1,North,2026-04-28T00:00:00Z,2026-04-28T06:00:00Z
Dove 1,South,2026-04-28T01:00:30Z,2026-04-28T01:10:30Z
Lark,North,2026-04-28T00:00:00Z,2026-04-28T06:00:00Z
"""
TASKS = "id,satellite,arrival,deadline,size_gb,bid\na,Dove 1,2026-04-28,2026-04-29,1,1\n"


@pytest.fixture
def save(tmp_path):
    def save(name, content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


@pytest.fixture
def warned():
    return []


@pytest.fixture
def build(save, warned):
    """Build a market from the contents of files, with small ones for those not given."""

    def build(tasks=TASKS, stations=STATIONS, contacts=CONTACTS, orbits=None, **options):
        files = {"tasks": tasks, "stations": stations}
        files |= {"orbits": orbits} if orbits else {"contacts": contacts}
        paths = {name: save(f"{name}.dat", content) for name, content in files.items()}
        defaults = {"start": "2026-04-28T00:00Z", "hours": 6, "warn": warned.append}
        return build_market(**paths, **defaults | options)

    return build
