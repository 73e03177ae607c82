"""Values, keys and comments as a spec writes them, whatever text a table's names hold."""

import json
import re


def as_value(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{as_key(key)} = {as_value(item)}" for key, item in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def as_key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else as_value(name)


def as_comment(text: str) -> str:
    return "# " + re.sub(r"[\x00-\x1f\x7f]", " ", text)
