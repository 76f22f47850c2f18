"""What an OpenAPI document offers, whatever its components are called."""

import json

from tests.promises.comparison import REQUIRED


class Component(dict):
    """A schema used in several places. Its name only labels it in the frozen file."""

    name = ""


def describe_routes(document):
    schemas = document["components"]["schemas"]
    taken, given = _Schemas(schemas, taken=True), _Schemas(schemas, taken=False)
    return {
        f"{method.upper()} {path}": _operation(operation, taken, given)
        for path, operations in document["paths"].items()
        for method, operation in operations.items()
    }


def _operation(operation, taken, given):
    inputs = {
        f"{each['in']} {each['name']}": taken.field(each["schema"], each.get("required"))
        for each in operation.get("parameters", ())
    }
    if body := operation.get("requestBody"):
        inputs["body"] = [REQUIRED if body.get("required") else "optional", taken.content(body)]
    replies = {
        status: given.content(reply) | dict.fromkeys(reply.get("headers", ()), "header")
        for status, reply in operation["responses"].items()
    }
    # Generated clients name their functions after the operation.
    return {"operation": operation["operationId"], "takes": inputs, "gives": replies}


class _Schemas:
    def __init__(self, schemas, taken):
        self.schemas, self.taken, self.seen = schemas, taken, {}

    def content(self, message):
        return {kind: self.forms(of["schema"]) for kind, of in message.get("content", {}).items()}

    def field(self, schema, required):
        forms = self.forms(schema)
        if self.taken:
            default = [f"default {json.dumps(schema['default'])}"] if "default" in schema else []
            return [REQUIRED if required else "optional", *default, *forms]
        presence = ["present"] * bool(required) + ["not null"] * ("null" not in forms)
        return presence + [form for form in forms if form != "null"]

    def forms(self, schema):
        if "$ref" in schema:
            return self._component(schema["$ref"].rpartition("/")[2])
        if choices := schema.get("anyOf") or schema.get("oneOf"):
            return [form for choice in choices for form in self.forms(choice)]
        if "enum" in schema or "const" in schema:
            return [f"value {value}" for value in schema.get("enum") or [schema["const"]]]
        if "contentSchema" in schema:
            return self.forms(schema["contentSchema"])
        if "items" in schema:
            items = self.forms(schema["items"])
            return [f"list of {of}" if isinstance(of, str) else {"list of": [of]} for of in items]
        if fields := schema.get("properties"):
            required = schema.get("required", ())
            return [{name: self.field(of, name in required) for name, of in fields.items()}]
        if isinstance(types := schema.get("type"), list):
            return types
        return [schema.get("format") or schema.get("type", "anything")]

    def _component(self, name):
        if name not in self.seen:
            forms = self.seen[name] = self.forms(self.schemas[name])
            if len(forms) == 1 and isinstance(forms[0], dict):
                forms[0] = Component(forms[0])
                forms[0].name = name
        return list(self.seen[name])
