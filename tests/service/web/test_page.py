"""The page in headless Chromium, against a real service."""

import csv
import json
import shutil

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright
from scipy.io import savemat

from service.examples import EXAMPLES
from service.viewing import result_view
from stls_cli.main import main
from stls_client import Client
from tests.inputs import table
from tests.jobs import endless_problem, post_batch, small_problem
from tests.samples import AWKWARD_NAMES, SMALL, endless_job_on, named_problem, two_source_snapshot
from tests.stack import running_stack, wait_until

CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]
PATIENCE_MS = 60_000

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="there is no chromium on PATH")


@pytest.fixture(scope="module")
def lasting_tab():
    """One for all tests, since each new tab takes seconds to compile Plotly."""
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS).new_page()
        tab.set_default_timeout(PATIENCE_MS)
        yield tab


@pytest.fixture
def tab(lasting_tab):
    """Any script error, breach of the content policy or request to another host fails the test."""
    faults = []

    def on_console(message):
        if message.type == "error" and not message.text.startswith("Failed to load resource"):
            faults.append(message.text)

    def on_request(request):
        if not request.url.startswith(("http://127.0.0.1:", "data:", "blob:")):
            faults.append(request.url)

    listeners = {
        "pageerror": lambda error: faults.append(error),
        "console": on_console,
        "request": on_request,
    }
    lasting_tab.set_viewport_size({"width": 1280, "height": 800})
    for event, listener in listeners.items():
        lasting_tab.on(event, listener)
    yield lasting_tab
    lasting_tab.goto("about:blank")
    for event, listener in listeners.items():
        lasting_tab.remove_listener(event, listener)
    assert faults == []


@pytest.fixture
def page(tab, service):
    tab.goto(service.url)
    return tab


def solve(page):
    """The result, once the page shows it."""
    before = page.url
    page.get_by_role("button", name="Solve", exact=True).click()
    page.wait_for_url(lambda url: url != before)
    return json.loads(download(page, "JSON").read_text())


def download(page, kind):
    with page.expect_download() as event:
        page.get_by_role("button", name=f"Download {kind}").click()
    return event.value.path()


def drawn(page, chart, series, axis="y"):
    expect(page.locator(f"#{chart} .scatterlayer .trace").first).to_be_attached()
    return page.locator(f"#{chart}").evaluate(f"(chart) => chart.data[{series}].{axis}")


def test_every_example_is_solved_as_posted_and_drawn(page, service):
    seen = set()
    for name, example in EXAMPLES.items():
        if example.body.get("solver") in ("bisection", "branch_and_bound"):
            continue  # slower, and followed live in a test of their own
        page.get_by_label("Example").select_option(name)
        result = solve(page)
        posted = service.http.post(example.route, json=example.body, headers={"Prefer": "wait=60"})
        assert result["objective"] == pytest.approx(posted.json()["result"]["objective"])
        if "held_out" in result:
            assert drawn(page, "held-out", 1) == result["held_out"]["predicted"]
        elif "x" in result:
            assert drawn(page, "coefficients", 1, "x") == result["support"]
        if "path" in result:
            assert drawn(page, "cross-validation", 0) == [p["score"] for p in result["path"]]
        if "angles_deg" in result:
            assert drawn(page, "angular-spectrum", 3, "x") == result["angles_deg"]
        if "power_map" in result:
            assert drawn(page, "power-map", 2) == [s["position"][1] for s in result["sources"]]
        titles = [plot.title for plot in result_view(example.route[4:], result).plots]
        expect(page.locator("figcaption")).to_have_text(titles)
        seen.update(titles)
    assert seen > {"Coefficients", "Cost", "Cross-validation", "Angular spectrum", "Power map"}


def test_a_key_press_runs_a_global_example_until_its_bounds_meet(page):
    page.get_by_role("button", name=EXAMPLES["branch-and-bound"].title).press("Enter")
    expect(page.locator("#headline")).to_contain_text("Proved globally optimal")
    expect(page.locator("#job")).to_be_focused()
    page.reload()  # the address is the job's link
    bound, best = drawn(page, "bounds", 0), drawn(page, "bounds", 1)
    assert bound[-1] == pytest.approx(best[-1], rel=1e-3)
    assert best[-1] == json.loads(download(page, "JSON").read_text())["objective"]


@pytest.fixture
def endless_job(service):
    with endless_job_on(service) as job:
        yield job


def test_bounds_close_live_over_one_stream_until_a_cancel(tab, endless_job):
    streams = []
    tab.on("request", lambda request: request.url.endswith("/events") and streams.append(1))
    tab.goto(endless_job.url)
    first = drawn(tab, "bounds", 0, "x")[-1]
    wait_until(lambda: drawn(tab, "bounds", 0, "x")[-1] > first and drawn(tab, "bounds", 0)[-1])
    expect(tab.locator("#headline")).to_have_text("Running")
    tab.get_by_role("button", name="Cancel").click()
    expect(tab.locator("#headline")).to_have_text("Cancelled, at the best point found")
    assert json.loads(download(tab, "JSON").read_text()) == endless_job.wait().json
    assert len(streams) == 1


def test_a_batch_has_a_bar_and_its_results_can_be_saved(tab, service):
    job = post_batch(service, problems=[small_problem(), endless_problem(), small_problem()])
    tab.goto(f"{service.url}/#job={job['id']}")
    bar = tab.get_by_role("progressbar")
    expect(bar).to_have_js_property("position", 1 / 3)
    tab.get_by_role("button", name="Cancel").click()
    results = json.loads(download(tab, "JSON").read_text())["results"]
    assert [item["result"] is None for item in results] == [False, False, True]


def test_the_readers_advice_can_be_followed_by_keyboard(page, tmp_path):
    np.savez(tmp_path / "odd.npz", wanted=SMALL.A, other=np.eye(3), y=SMALL.y)
    page.set_input_files("#files", tmp_path / "odd.npz")
    page.get_by_label("Task").select_option("solve")
    page.get_by_label("Penalty λ").fill("0.02")
    page.keyboard.press("Enter")
    page.get_by_role("button", name="Add A=wanted").press("Enter")
    page.keyboard.press("Enter")
    assert len(json.loads(download(page, "JSON").read_text())["x"]) == 40


def test_a_dropped_table_is_solved_after_its_faults_are_named(page):
    rows = [",".join(map(str, row)) for row in np.column_stack([SMALL.A, SMALL.y])]
    text = "\n".join([",".join([*(f"c{j}" for j in range(40)), "octane"]), *rows])
    dropped = page.evaluate_handle(
        """(text) => {
          const transfer = new DataTransfer();
          transfer.items.add(new File([text], "table.csv"));
          return transfer;
        }""",
        text,
    )
    page.dispatch_event("#job", "drop", {"dataTransfer": dropped})
    page.get_by_label("Task").select_option("solve")
    page.locator("select[name=target]").select_option("octane")
    penalty = page.get_by_label("Penalty λ")
    penalty.fill("-1")
    penalty.press("Enter")
    expect(page.locator("#problem-error")).to_have_text("lambda: must not be negative")
    expect(penalty).to_have_attribute("aria-invalid", "true")

    penalty.fill("1e6")
    expect(page.locator("#warnings li")).to_have_text(solve(page)["warnings"])
    expect(page.locator("#problem-error")).to_be_hidden()
    penalty.fill("0.02")
    names = [f"c{column}" for column in solve(page)["support"]]
    expect(page.locator("#table td.name")).to_have_text(names)


def test_a_sheet_is_previewed_and_its_columns_are_ticked(page, tmp_path):
    values = np.random.default_rng(0).normal(size=(12, 4)).round(3)
    rows = [[101 + k, *row] for k, row in enumerate(values.tolist())]
    rows = [["ID", "a", "<b>b</b>", "c, dry", "y, %"], *rows, ["", *values.sum(axis=0).round(3)]]
    (tmp_path / "lab.csv").write_text(table(rows, ";"))
    page.set_input_files("#files", tmp_path / "lab.csv")
    page.get_by_label("Task").select_option("solve")
    expect(page.locator("#preview")).to_contain_text("14 (summary)")
    page.locator("select[name=target]").select_option("y, %")
    expect(page.locator("#preview tr.target")).to_contain_text("y, %")
    page.get_by_label("Use c, dry").uncheck()
    page.get_by_label("Use ID").check()
    expect(page.locator("#preview tr.predictor td:nth-child(2)")).to_have_text(rows[0][:3])
    page.get_by_label("Penalty λ").fill("0.02")
    assert solve(page)["column_names"] == rows[0][:3]


def test_names_stay_text_and_the_csv_is_the_commands(page, service, tmp_path):
    (tmp_path / "named.json").write_text(json.dumps(named_problem()))
    page.set_input_files("#files", tmp_path / "named.json")
    solve(page)
    expect(page.locator("#table td.name")).to_have_text(AWKWARD_NAMES)
    expect(page.locator("#coefficients .textpoint")).to_have_text(AWKWARD_NAMES)

    job = page.url.split("=")[1]
    main(["jobs", "show", job, "--url", service.url, "--out", str(tmp_path / "x.csv")])
    ours, commands = (
        list(csv.reader(path.read_text().splitlines()[1:], quoting=csv.QUOTE_NONNUMERIC))
        for path in (download(page, "CSV"), tmp_path / "x.csv")
    )
    assert ours == commands


def test_a_mat_file_gives_angles_on_a_narrow_screen(page, tmp_path):
    savemat(tmp_path / "array.mat", {"wanted": two_source_snapshot(), "other": np.ones(12)})
    page.set_viewport_size({"width": 360, "height": 700})
    page.set_input_files("#files", tmp_path / "array.mat")
    page.get_by_label("Task").select_option("doa")
    page.get_by_label("Spacing").fill("0.5")
    page.get_by_text("More fields").click()
    page.get_by_label("Any other").fill("snapshots = wanted")
    solve(page)
    assert drawn(page, "angular-spectrum", 3, "x") == pytest.approx([-20, 15], abs=0.1)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_recording_chooses_its_own_task(page, tmp_path):
    main(["samples", str(tmp_path)])
    page.set_input_files("#files", [tmp_path / "talkers.wav", tmp_path / "microphones.csv"])
    expect(page.get_by_label("Task")).to_have_value("doa")
    assert sorted(solve(page)["angles_deg"]) == pytest.approx([40, 250], abs=1)
    page.get_by_label("Phase sign").select_option("-1")
    assert sorted(solve(page)["angles_deg"]) == pytest.approx([70, 220], abs=1)


def test_with_a_key_a_linked_job_is_followed_through_a_restart(tab, tmp_path):
    with running_stack(tmp_path, workers=0, api_keys="secret") as stack:
        with Client(stack.url, api_key="secret") as client:
            job = client.submit(A=SMALL.A, y=SMALL.y)
        tab.goto(job.url)
        with tab.expect_response(lambda reply: reply.url.endswith("/events") and reply.ok):
            for key, message in (("wrong", "needs a key"), ("secret", "does not accept")):
                expect(tab.locator("#key-message")).to_contain_text(message)
                tab.keyboard.press("ControlOrMeta+a")
                tab.keyboard.type(f"{key}\n")
        expect(tab.locator("#headline")).to_contain_text("Queued")

        stack.child("api").kill()
        expect(tab.locator("#job-error")).to_contain_text("Trying again")
        expect(tab.locator("#job-error")).to_be_hidden()

        tab.get_by_role("button", name="Cancel").click()
        expect(tab.locator("#headline")).to_have_text("Cancelled")
        expect(tab.locator("#job-list a")).to_contain_text(["cancelled"])
        tab.once("dialog", lambda dialog: dialog.accept())
        tab.get_by_role("button", name="Delete").click()
        expect(tab.locator("#jobs-message")).to_have_text("None yet.")
        tab.go_back()
        expect(tab.locator("#job-error")).to_contain_text("job")


def test_a_failed_job_is_reached_from_the_list_and_says_why(page, service):
    with Client(service.url) as client:
        job = client.submit(A=[[1, 0], [0, 0], [0, 0]], y=[1, 1, 0], lambda_=0).refresh(wait=60)
    page.locator(f"#job-list a[href$='{job.id}']").press("Enter")
    expect(page.locator("#headline")).to_have_text("Failed")
    expect(page.locator("#job-error")).to_contain_text(job.error.errors[0][1])


def test_the_schemas_browser_lists_the_routes(tab, service):
    tab.goto(f"{service.url}/docs")
    tab.locator(".opblock-summary-path[data-path='/v1/solve']").click()
    expect(tab.get_by_role("button", name="Try it out")).to_be_visible()
