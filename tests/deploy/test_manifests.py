"""What can be checked without Docker or a cluster: that the files agree with the product."""

import re
import tomllib

import pytest
import yaml
from typer.main import get_command

from stargs.cli.app import build_app
from stargs.service.settings import Settings
from tests.support import ROOT

DEPLOY = ROOT / "deploy"
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
COMPOSE = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
KUSTOMIZATION = yaml.safe_load((DEPLOY / "kubernetes/kustomization.yaml").read_text())
OBJECTS = [
    document
    for name in KUSTOMIZATION["resources"]
    for document in yaml.safe_load_all((DEPLOY / "kubernetes" / name).read_text())
]
PODS = {o["metadata"]["name"]: o["spec"]["template"] for o in OBJECTS if "template" in o["spec"]}


def container(role):
    return PODS[f"stargs-{role}"]["spec"]["containers"][0]


@pytest.mark.parametrize("role", ["api", "worker"])
def test_the_command_accepts_the_containers_arguments(role):
    for name, *flags in (COMPOSE[role]["command"], container(role)["args"]):
        assert get_command(build_app()).commands[name].make_context(name, flags).info_name == role


def test_every_variable_is_a_setting_and_every_setting_is_documented():
    settings = {f"STARGS_{name.upper()}" for name in Settings.model_fields} | {"STARGS_CACHE_DIR"}
    files = "".join(path.read_text() for path in DEPLOY.rglob("*") if path.is_file())
    assert set(re.findall(r"STARGS_\w+", files)) <= settings
    assert (
        set(re.findall(r"STARGS_\w+", (ROOT / "docs/service/settings.md").read_text())) == settings
    )


def test_redis_is_durable_and_never_evicts():
    for _, *flags in (COMPOSE["redis"]["command"], container("redis")["args"]):
        options = dict(zip(flags[::2], flags[1::2], strict=True))
        wanted = {"--save": "", "--appendonly": "yes", "--appendfsync": "always"}
        assert options.items() >= {**wanted, "--maxmemory-policy": "noeviction"}.items()
        assert options["--requirepass"].startswith("$")


def test_compose_mounts_files_that_exist_and_publishes_only_on_loopback():
    for service in COMPOSE.values():
        sources = [volume.partition(":")[0] for volume in service.get("volumes", [])]
        assert all((DEPLOY / source).exists() for source in sources if source.startswith("."))
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))


def test_kubernetes_objects_find_their_pods():
    for found in OBJECTS:
        spec, pod = found["spec"], PODS[found["metadata"]["name"]]
        if found["kind"] == "HorizontalPodAutoscaler":
            assert spec["scaleTargetRef"]["name"] in PODS
        else:
            selector = spec.get("selector") or spec["podSelector"]
            assert selector.get("matchLabels", selector) == pod["metadata"]["labels"]
        assert pod["spec"]["securityContext"]["runAsNonRoot"]
        assert "livenessProbe" in pod["spec"]["containers"][0]


@pytest.mark.parametrize("role", ["api", "worker"])
def test_a_pod_waits_for_redis_and_its_probe_lets_it(role):
    variables = {variable["name"]: variable.get("value") for variable in container(role)["env"]}
    probe = container(role)["startupProbe"]
    probed_seconds = probe["periodSeconds"] * probe["failureThreshold"]
    assert 600 < int(variables["STARGS_REDIS_WAIT_SECONDS"]) < probed_seconds


def test_the_images_data_is_on_a_volume():
    dockerfile = (DEPLOY / "Dockerfile").read_text()
    (folder,) = re.findall(r"STARGS_DATA=(\S+)", dockerfile)
    assert f"\nVOLUME {folder}\n" in dockerfile


def test_a_buildpack_installs_the_package_with_its_pins():
    lines = (ROOT / "requirements.txt").read_text().splitlines()
    assert lines[1:] == ["--constraint constraints.txt", "."]


def test_the_image_holds_every_package_and_does_not_run_as_root():
    packages = PROJECT["tool"]["setuptools"]["packages"]["find"]["include"]
    needed = {"pyproject.toml", "constraints.txt", PROJECT["project"]["readme"]}
    admitted = re.findall(r"^!(.+)", (ROOT / ".dockerignore").read_text(), re.MULTILINE)
    assert needed | {package.rstrip("*") for package in packages} <= set(admitted)
    assert int(re.findall(r"\nUSER (\d+)", (DEPLOY / "Dockerfile").read_text())[-1]) > 0
