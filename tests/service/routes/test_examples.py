import jsonschema
import pytest

from service.examples import EXAMPLES
from stls_engine.applications.registry import APPLICATIONS


@pytest.fixture(scope="module")
def check(service):
    """Validates a value against a named schema of the service's OpenAPI document."""
    components = service.http.get("/openapi.json").json()["components"]

    def validate(value, name):
        schema = {"$ref": f"#/components/schemas/{name}", "components": components}
        jsonschema.Draft202012Validator(schema).validate(value)

    return validate


@pytest.fixture(scope="module")
def listed(service, check):
    examples = service.http.get("/v1/examples").json()
    check(examples, "Examples")
    return {example["name"]: example for example in examples["examples"]}


@pytest.mark.parametrize("name", EXAMPLES)
def test_it_posts_straight_back_and_keeps_to_the_schema(service, listed, check, name):
    route = listed[name]["route"]
    problem = service.http.get(listed[name]["url"])
    check(problem.json(), APPLICATIONS[route.removeprefix("/v1/")].problem.__name__)
    job = service.http.post(route, content=problem.content, headers={"Prefer": "wait=80"}).json()
    check(job, "Job")
    assert job["status"] == "succeeded"
    assert job["result"]["termination"] in ("converged", "optimal")
    assert job["result"]["warnings"] == []


def test_the_echoes_are_found(service):
    job = service.http.post("/v1/solve", json=EXAMPLES["toeplitz"].body).json()
    assert job["result"]["support"] == [2, 9, 17]


def test_an_unknown_example(service, check):
    reply = service.http.get("/v1/examples/none")
    assert reply.status_code == 404
    check(reply.json(), "Error")
