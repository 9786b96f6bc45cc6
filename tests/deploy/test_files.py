import asyncio
import importlib
import re
from concurrent.futures import ThreadPoolExecutor
from ipaddress import ip_network
from pathlib import PurePosixPath

import pytest
from uvicorn.middleware.proxy_headers import ProxyHeadersMiddleware

from armswing import config
from armswing.cli import COMMANDS, main
from armswing.errors import InputError
from tests.conftest import ROOT
from tests.deploy.compose import resolved

PINNED = r"([a-z]+/)?[a-z]+:\d+\.\d+(\.\d+)?[-a-z]*"  # which leaves no room for a registry


@pytest.fixture(scope="module")
def compose(tmp_path_factory):
    return resolved(tmp_path_factory.mktemp("compose"), "--profile", "demo")


def test_services_are_pinned_checked_restarted_and_on_loopback(compose):
    for name, service in compose.items():
        assert "build" in service or re.fullmatch(PINNED, service["image"])
        assert all(port["host_ip"] == "127.0.0.1" for port in service.get("ports", ()))
        assert ("ports" in service) == name.startswith(("gateway", "grafana"))
        assert all(volume["type"] == "volume" for volume in service["volumes"])
        if name not in ("setup", "demo"):
            assert service["restart"] == "unless-stopped"
            assert service["healthcheck"]["test"]
        for variable in [name for name, value in service["environment"].items() if value]:
            assert not re.search("PASSWORD|SECRET|TOKEN", variable) or variable.endswith(
                ("_FILE", "_DIR")
            )


def test_sponsors_share_nothing_but_the_cohorts_influxdb(compose):
    def held(service):
        return {*service["networks"], *(volume["source"] for volume in service["volumes"])}

    sponsors = held(compose["grafana-sponsors"])
    sharing = {name for name, service in compose.items() if held(service) & sponsors}
    assert sharing == {"grafana-sponsors", "influxdb-cohort", "setup"}
    assert "//influxdb:" not in str(compose["grafana-sponsors"]["environment"])


def test_the_demo_is_optional_and_a_env_file_changes_what_the_docs_say(tmp_path):
    text = "GATEWAY_BIND=0.0.0.0:80\nWORKERS=5\nARMSWING_SMTP_PORT=25\n"
    services = resolved(tmp_path, env_file=text)
    assert "demo" not in services
    (port,) = services["gateway"]["ports"]
    assert (port["host_ip"], port["published"]) == ("0.0.0.0", "80")
    assert services["worker"]["deploy"]["replicas"] == 5
    assert services["worker"]["environment"]["ARMSWING_SMTP_PORT"] == "25"


def test_a_env_file_reaches_grafanas_mail_and_address_and_nothing_else_of_it(tmp_path):
    text = "GF_SMTP_HOST=mail:587\nGRAFANA_ROOT_URL=https://team.example.org/\n"
    services = resolved(tmp_path, env_file=text + "ARMSWING_SMTP_PASSWORD=ours\n")
    team = services["grafana"]["environment"]
    assert team["GF_SMTP_HOST"] == "mail:587"
    assert team["GF_SERVER_ROOT_URL"] == "https://team.example.org/"
    for name in ("grafana", "grafana-sponsors"):
        assert "ours" not in services[name]["environment"].values()
        assert services[name]["environment"]["GF_PLUGINS_PREINSTALL_AUTO_UPDATE"] == "false"
        assert services[name]["depends_on"]["setup"]["restart"]


def test_the_gateway_trusts_a_proxy_on_the_docker_host_and_no_visitor(compose):
    seen = []

    async def app(scope, *_):
        seen.append(scope["client"][0])

    trusted = compose["gateway"]["environment"]["FORWARDED_ALLOW_IPS"]
    assert f'subnet: "${{CORE_SUBNET:-{trusted}}}"' in (ROOT / "docker-compose.yml").read_text()
    bridge = str(next(ip_network(trusted).hosts()))
    for peer in (bridge, "192.168.1.9"):
        scope = {
            "type": "http",
            "client": (peer, 1),
            "headers": [(b"x-forwarded-for", b"192.0.2.7")],
        }
        with ThreadPoolExecutor(1) as pool:  # another test may have left a loop running here
            pool.submit(
                asyncio.run, ProxyHeadersMiddleware(app, trusted)(scope, None, None)
            ).result()
    assert seen == ["192.0.2.7", "192.168.1.9"]


def test_the_demo_feed_is_a_command_that_armswing_has(compose):
    _, name, *arguments = compose["demo"]["command"]
    parsed = main.get_command(None, name).make_context(name, arguments)
    assert "http://gateway:8000" in parsed.params.values()


def test_the_image_has_what_the_services_need(compose):
    dockerfile = (ROOT / "Dockerfile").read_text().replace("\\\n", " ")
    assert all(re.fullmatch(PINNED, base) for base in re.findall(r"^FROM (\S+)", dockerfile, re.M))
    assert re.search(
        r"^USER [1-9].*^RUN python -m armswing.streams.warm_up", dockerfile, re.M | re.S
    )
    assert re.search(
        r"^COPY deploy.*^RUN chmod -R u=rwX,go=rX /source /opt/deploy", dockerfile, re.M | re.S
    )
    allowed = re.findall(r"^!(.+)", (ROOT / ".dockerignore").read_text(), re.M)
    copied = " ".join(re.findall(r"^COPY (?!--)(.+) \S+$", dockerfile, re.M)).split()
    assert sorted(copied) == sorted(allowed)
    assert all((ROOT / name).exists() for name in copied)
    owned = re.search(r"install -d -o armswing -g armswing (.+)", dockerfile)[1].split()
    for service in [service for service in compose.values() if "build" in service]:
        assert all(str(PurePosixPath(volume["target"])) in owned for volume in service["volumes"])


def test_the_operators_page_lists_exactly_the_variables_that_exist():
    for module in {module for module, _ in COMMANDS.values()}:
        importlib.import_module(f"armswing.cli.{module}")  # and so every section
    known = {
        f"{section.model_config['env_prefix']}{field.upper()}"
        for section in config._Section.__subclasses__()
        for field in section.model_fields
    }
    for path in (ROOT / "armswing").rglob("*.py"):
        known.update(re.findall(r"\bARMSWING_[A-Z_]*[A-Z]\b", path.read_text("utf-8")))
    rows = re.findall(
        r"^\| (`ARMSWING_.+?) \|", (ROOT / "docs/operators/deployment.md").read_text("utf-8"), re.M
    )
    assert set(re.findall(r"ARMSWING_\w+", " ".join(rows))) == known


def test_a_secret_may_come_from_a_file(tmp_path, monkeypatch):
    (tmp_path / "ARMSWING_INFLUX_PASSWORD").write_text("from the file\n")
    monkeypatch.setenv("ARMSWING_SECRETS_DIR", str(tmp_path))
    for given, expected in (("", "from the file"), ("given", "given")):
        monkeypatch.setenv("ARMSWING_INFLUX_PASSWORD", given)
        assert config.configured(config.InfluxConfig).password.get_secret_value() == expected
    monkeypatch.setenv("ARMSWING_SECRETS_DIR", str(tmp_path / "absent"))
    with pytest.raises(InputError, match="ARMSWING_SECRETS_DIR"):
        config.configured(config.InfluxConfig)
