"""The web page and the schema's browser."""

from fastapi import APIRouter

router = APIRouter(include_in_schema=False)
