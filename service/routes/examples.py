"""Problems that can be posted straight back."""

import orjson
from fastapi import APIRouter, Response

from service.errors import NotFound
from service.examples import EXAMPLES

router = APIRouter()


@router.get("/v1/examples")
def list_examples() -> Response:
    examples = [
        {
            "name": name,
            "title": example.title,
            "description": example.description,
            "route": example.route,
            "url": f"/v1/examples/{name}",
        }
        for name, example in EXAMPLES.items()
    ]
    return Response(orjson.dumps({"examples": examples}), media_type="application/json")


@router.get("/v1/examples/{name}")
def get_example(name: str) -> Response:
    if name not in EXAMPLES:
        raise NotFound(f"There is no such example. Choose from {', '.join(EXAMPLES)}.")
    return Response(orjson.dumps(EXAMPLES[name].body), media_type="application/json")
