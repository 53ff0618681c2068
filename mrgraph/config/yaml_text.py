"""YAML as people mean it.

PyYAML follows YAML 1.1, which reads ``NO`` as false, ``007`` as 7 and ``5e-8`` as text. Here every
scalar stays text for the models to convert, except under ``options``, whose types only a plugin
knows: those are read by the rules of YAML 1.2. Pasted text is read as it looks, whatever its
spaces, quotes and minus signs are made of.
"""

import re
from typing import Any

import yaml

from mrgraph.errors import InputError
from mrgraph.text.numbers import MINUS_SIGNS
from mrgraph.text.pasted import as_seen

Place = tuple[str | int, ...]

_NULL = {"", "~", "null", "Null", "NULL"}
_INTEGER = re.compile(r"[-+]?\d{1,30}")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_IN_CURLY_QUOTES = re.compile(r"[“”„](.*)[”“]|[‘’‚](.*)[’‘]")
_TO_HYPHEN = str.maketrans(dict.fromkeys(MINUS_SIGNS, "-"))
_MOST_VALUES = 200_000  # aliases can expand a short file without limit
_DEEPEST = 30


def parse_document(text: str, source: str) -> tuple[Any, dict[Place, int]]:
    """The document's values, and the line of each."""
    reader = _Reader(source)
    return reader.read(text, typed=False), reader.lines


def parse_value(text: str) -> Any:
    """One option's value, as given on the command line."""
    return _Reader(f"The option value {text!r}").read(text, typed=True)


class _Reader:
    def __init__(self, source: str) -> None:
        self.source = source
        self.lines: dict[Place, int] = {}
        self.values_read = 0

    def read(self, text: str, typed: bool) -> Any:
        try:
            node = yaml.compose(as_seen(text), Loader=yaml.BaseLoader)
        except yaml.MarkedYAMLError as error:
            raise InputError(self._syntax_message(error)) from None
        except (yaml.YAMLError, RecursionError, ValueError, OverflowError) as error:
            cause = str(error).partition("\n")[0]
            raise InputError(f"{self.source} is not YAML ({cause}). Save it as text.") from None
        return None if node is None else self._value(node, (), typed)

    def _syntax_message(self, error: yaml.MarkedYAMLError) -> str:
        mark = error.problem_mark or error.context_mark
        line = mark.line + 1 if mark else 1
        cause = error.problem or "it cannot be parsed"
        if error.context and error.context_mark:
            cause += f", {error.context} from line {error.context_mark.line + 1}"
        advice = "Check the indentation, brackets and quotes there."
        if "'\\t'" in cause:
            advice = "Use spaces, not tabs."
        elif "alias" in cause:
            advice = 'Put a star in quotes: "*".'
        elif "escape" in cause:
            advice = "Write a path with / or in single quotes."
        return f"{self.source}, line {line}: not valid YAML ({cause}). {advice}"

    def _refuse(self, node: yaml.Node, cause: str) -> InputError:
        return InputError(f"{self.source}, line {node.start_mark.line + 1}: {cause}")

    def _value(self, node: yaml.Node, place: Place, typed: bool) -> Any:
        self.values_read += 1
        if self.values_read > _MOST_VALUES or len(place) > _DEEPEST:
            raise self._refuse(node, "too large or too deeply nested. Look for a looping alias.")
        self.lines.setdefault(place, node.start_mark.line + 1)
        if isinstance(node, yaml.SequenceNode):
            return [self._value(item, (*place, i), typed) for i, item in enumerate(node.value)]
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, place, typed)
        quoted = getattr(node, "style", None) or _IN_CURLY_QUOTES.fullmatch(node.value)
        return self._text(node) if quoted else _plain_scalar(node.value, typed)

    def _text(self, node: yaml.Node) -> str:
        if not getattr(node, "style", None) and (curly := _IN_CURLY_QUOTES.fullmatch(node.value)):
            return curly[1] or curly[2] or ""
        try:  # JSON writes a rare character as two escapes, which PyYAML leaves apart
            return node.value.encode("utf-16", "surrogatepass").decode("utf-16")
        except UnicodeError:
            raise self._refuse(node, "a \\u escape is no character. Use single quotes.") from None

    def _mapping(self, node: yaml.MappingNode, place: Place, typed: bool) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key_node, value_node in node.value:
            if not isinstance(key_node, yaml.ScalarNode):
                raise self._refuse(key_node, "a key must be a plain word. Check the brackets.")
            key = self._text(key_node)
            if key in own:
                raise self._refuse(key_node, f"the key '{key}' appears twice. Keep one.")
            self.lines[*place, key] = key_node.start_mark.line + 1
            value = self._value(value_node, (*place, key), typed or key.lower() == "options")
            if key == "<<" and isinstance(value, dict):
                merged = value
            else:
                own[key] = value
        return {**merged, **own}


def _plain_scalar(text: str, typed: bool) -> Any:
    if text in _NULL:
        return None
    if _NUMBER.fullmatch(number := text.translate(_TO_HYPHEN)):
        text = number
    if not typed:
        return text
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    if _INTEGER.fullmatch(text):
        return int(text)
    return float(text) if _NUMBER.fullmatch(text) else text
