"""The web page and the schema's browser."""

from service.web.routes import router

__all__ = ["router"]
