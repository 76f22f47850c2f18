"""Problems that can be posted straight back. They need no key."""

from typing import Any

from fastapi import APIRouter

from service.examples import EXAMPLES
from service.http.errors import NotFound

router = APIRouter()


@router.get("/v1/examples")
async def list_examples() -> dict[str, Any]:
    listed = [
        {
            "name": name,
            "title": example.title,
            "description": example.description,
            "route": example.route,
            "url": f"/v1/examples/{name}",
        }
        for name, example in EXAMPLES.items()
    ]
    return {"examples": listed}


# A plain function runs in a thread, and the first call builds the problem.
@router.get("/v1/examples/{name}")
def get_example(name: str) -> dict[str, Any]:
    if name not in EXAMPLES:
        raise NotFound(f"There is no such example. There are: {', '.join(EXAMPLES)}.")
    return EXAMPLES[name].body
