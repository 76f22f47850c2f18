"""The service behind nginx under a prefix, set up as docs/operations.md says."""

import re
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
from playwright.sync_api import expect, sync_playwright

from stls_client import Client
from tests.jobs import endless_problem, small_problem
from tests.servers import free_port, installed, server
from tests.stack import ROOT, running_stack, wait_until

BLOCK = re.search(r"```nginx\n(.*?)```", (ROOT / "docs/operations.md").read_text("utf-8"), re.S)[1]
BARE = "location /bare/ { proxy_pass http://127.0.0.1:8000/; }"


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    with running_stack(tmp_path_factory.mktemp("proxied"), api_processes=2) as stack:
        yield stack


@pytest.fixture(scope="module")
def port(stack, tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("nginx"), free_port()
    places = (BLOCK + BARE).replace("http://127.0.0.1:8000", stack.url)
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    scratch = " ".join(f"{kind}_temp_path {folder}/{kind};" for kind in kinds)
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/pid; events {{}}\n"
        f"http {{ access_log off; {scratch} server {{ listen 127.0.0.1:{port}; {places} }} }}"
    )
    with server(port, "nginx", "-e", "stderr", "-p", folder, "-c", "nginx.conf"):
        yield port


@pytest.fixture
def http(port):
    with httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=60) as http:
        yield http


def test_links_and_the_schema_keep_the_prefix(http):
    reply = http.post("/stls/v1/solve", json=endless_problem(time_limit=1))
    with http.stream("GET", reply.headers["Location"] + "/events") as events:
        assert next(events.iter_lines()) == "event: progress"
    assert http.get(reply.headers["Location"], params={"wait": 30}).json()["status"] == "succeeded"
    assert http.get("/stls/openapi.json").json()["servers"] == [{"url": "/stls"}]


@pytest.mark.parametrize("prefix", ["/stls", "/bare"])
def test_a_trailing_slash_leads_to_the_route(http, prefix):
    reply = http.post(f"{prefix}/v1/solve/?a=1", json=small_problem(), follow_redirects=True)
    assert (reply.json()["status"], reply.url.raw_path.decode()) == (
        "succeeded",
        f"{prefix}/v1/solve?a=1",
    )


def test_the_client_sends_a_large_batch(port):
    with Client(f"http://127.0.0.1:{port}/stls") as client:
        assert client.batch([small_problem()] * 100).solved == 100


@pytest.mark.parametrize("prefix", ["/stls", "/bare"])
def test_the_page_posts_from_a_site_without_tls(port, prefix):
    """There a browser does not say that a request is the page's own, as it does on localhost."""
    flags = ["--host-resolver-rules=MAP * 127.0.0.1", "--no-proxy-server", "--disable-gpu"]
    chromium = installed("chromium")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium, args=flags).new_page()
        page.goto(f"http://stls.internal:{port}{prefix}/", timeout=120_000)
        page.locator("#tiles button").first.click(timeout=60_000)
        expect(page.locator("#download-json")).to_be_visible(timeout=60_000)


def test_several_api_processes_serve_one_port_and_report_together(stack):
    def count():
        series = 'stls_http_request_seconds_count{method="GET",route="/v1/examples",status="200"}'
        return stack.metric(series)

    def ask(_):
        return httpx.get(f"{stack.url}/v1/examples", trust_env=False).status_code

    apis = [child for child in stack.descendants() if child.cmdline()[-2:-1] == ["api"]]
    assert len(apis) == 2
    stack.http.headers["Connection"] = "close"
    stack.http.get("/healthz")
    assert ask(0) == 200
    before = wait_until(count)
    for resting in apis:
        resting.suspend()
        try:
            with ThreadPoolExecutor(2) as threads:
                assert set(threads.map(ask, range(4))) == {200}
        finally:
            resting.resume()
    wait_until(lambda: count() == before + 8)
