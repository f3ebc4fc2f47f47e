"""Markdown cards, whose templates follow the states while the view stays as it is."""

import json
from collections.abc import Mapping
from textwrap import dedent
from typing import Any


def markdown(template: str, values: Mapping[str, Any], **settings: Any) -> dict[str, Any]:
    """Return a card whose template has these variables.

    Words come in this way, since a template would translate into the server's language and not the viewer's.
    Never pass a name that a user or a device has given: it would be taken for Markdown.
    """
    lines = [f"{{% set {name} = {json.dumps(value, ensure_ascii=False)} -%}}" for name, value in values.items()]
    return {"type": "markdown", **settings, "content": "\n".join([*lines, dedent(template).strip()])}
