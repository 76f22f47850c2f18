"""The headers that browsers send for a service's own page, and for foreign ones."""

import asyncio

import httpx
import pytest

from service.app import create_app
from service.settings import Settings
from tests.jobs import fault, small_problem

FOREIGN = "https://foreign.example"


@pytest.mark.parametrize(
    ("headers", "field"),
    [
        ({"Origin": FOREIGN, "Sec-Fetch-Site": "cross-site"}, "Origin"),
        ({"Origin": FOREIGN}, "Origin"),
        ({"Origin": "null"}, "Origin"),
        ({"Origin": "http://127.0.0.1:1", "Sec-Fetch-Site": "same-site"}, "Origin"),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "no-cors"}, "Origin"),
        ({"Host": "rebound.example", "Origin": "http://rebound.example"}, "Host"),
        ({"Host": "localhost.rebound.example:80", "Sec-Fetch-Site": "same-origin"}, "Host"),
    ],
)
def test_foreign_pages_can_neither_post_nor_read(service, headers, field):
    posted = service.http.post("/v1/solve", json=small_problem(), headers=headers)
    listed = service.http.get("/v1/jobs", headers=headers)
    assert fault(posted) == fault(listed) == (403, "forbidden", field)
    assert "Access-Control-Allow-Origin" not in posted.headers


def answer(headers, method="GET", path="/v1/examples", **settings):
    async def ask():
        transport = httpx.ASGITransport(create_app(Settings(**settings)))
        async with httpx.AsyncClient(transport=transport, base_url="http://localhost") as client:
            return await client.request(method, path, headers=headers)

    return asyncio.run(ask())


PROXIED = {"Host": "stls.corp.example", "Origin": "https://stls.corp.example"}


@pytest.mark.parametrize(
    ("headers", "settings"),
    [
        ({"Host": "localhost:8000", "Origin": "http://localhost:8000"}, {}),
        ({"Host": "[::1]:8000"}, {}),
        ({"Host": "192.0.2.7:8000"}, {}),
        ({"Host": "api:8000"}, {}),
        ({"Host": "stls.default.svc.cluster.local"}, {}),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "navigate"}, {}),
        (PROXIED | {"Host": "api:8000", "Sec-Fetch-Site": "same-origin"}, {}),
        (PROXIED | {"Host": "api:8000", "X-Requested-With": "stls"}, {}),
        (PROXIED, {"allowed_hosts": "*.corp.example"}),
        (PROXIED, {"api_keys": "secret"}),
    ],
)
def test_own_pages_containers_and_proxies_pass(headers, settings):
    assert answer(headers, **settings).status_code == 200


@pytest.mark.parametrize(
    ("prefix", "expected"), [("/a/stls/", "/a/stls"), ("//foreign.example", ""), ("/..", "")]
)
def test_links_take_a_proxys_prefix_only_if_it_is_a_plain_path(service, prefix, expected):
    headers = {"X-Forwarded-Prefix": prefix, "Prefer": "respond-async"}
    reply = service.http.post("/v1/solve", json=small_problem(), headers=headers)
    assert reply.headers["Location"] == f"{expected}/v1/jobs/{reply.json()['id']}"


def test_a_trailing_slash_is_redirected_without_naming_a_host():
    assert answer({}, path="/v1/examples/?a=1").headers["Location"] == "../examples?a=1"
    assert answer({}, path="/v1/nothing/").status_code == 404


def test_probes_pass_under_any_name():
    assert answer({"Host": "balancer.example"}, path="/healthz").status_code == 200


def test_an_allowed_origin_gets_cors_headers():
    allowed = {"allowed_origins": "https://App.example/"}
    page = {"Origin": "https://app.example", "Sec-Fetch-Site": "cross-site"}
    asking = {"Access-Control-Request-Method": "POST", "Access-Control-Request-Headers": "prefer"}
    for reply in (answer(page, **allowed), answer(page | asking, "OPTIONS", **allowed)):
        assert reply.status_code == 200
        assert reply.headers["Access-Control-Allow-Origin"] == "https://app.example"
    assert answer({"Origin": FOREIGN}, **allowed).status_code == 403
