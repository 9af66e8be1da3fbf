import pytest

from broker.embedded import usable_memory_bytes


@pytest.mark.parametrize(
    ("membership", "limits"),
    [
        ("0::/", {"memory.max": 5000}),
        ("0::/pod/box", {"pod/memory.max": 5000, "pod/box/memory.max": "max"}),
        ("3:cpu:/\n2:memory:/box", {"memory/box/memory.limit_in_bytes": 5000}),
    ],
)
def test_a_containers_limit_counts_in_place_of_the_machines_memory(tmp_path, membership, limits):
    assert usable_memory_bytes(tmp_path) > 5000
    files = {f"sys/fs/cgroup/{name}": limit for name, limit in limits.items()}
    for name, text in {"proc/self/cgroup": membership, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert usable_memory_bytes(tmp_path) == 5000
