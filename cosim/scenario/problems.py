"""Collect all of a scenario's mistakes, each with its file, line and key."""

import re
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from pydantic import ValidationError

from cosim.errors import InputError
from cosim.scenario.context import AlreadyReported, KeyPath, context, dotted
from cosim.scenario.document import Document
from cosim.scenario.messages import suggestion
from cosim.scenario.units import shown

MOST_MESSAGES = 30
T = TypeVar("T")


class Problems:
    def __init__(self, document: Document) -> None:
        self.document = document
        self.messages: dict[str, None] = {}
        """Each once, in order."""

    def add(self, key: KeyPath, text: str, at: KeyPath | None = None) -> None:
        message = ": ".join(filter(None, (self.document.origin(at or key).label, dotted(key), text)))
        self.messages[message] = None

    def attempt(self, key: KeyPath, read: Callable[..., T], *arguments: Any) -> T | None:
        """Read the part of the scenario at `key`. Its mistakes are kept, and give None."""
        context().key = key
        try:
            return read(*arguments)
        except ValidationError as error:
            for inner, text, at in _explained(error):
                self.add((*key, *inner), text, (*key, *at))
        except AlreadyReported:
            pass
        except ValueError as error:
            self.add(key, str(error))
        return None

    def raise_if_any(self) -> None:
        if self.messages:
            more = len(self.messages) - MOST_MESSAGES
            raise InputError("\n".join(list(self.messages)[:MOST_MESSAGES] + [f"and {more} more"] * (more > 0)))


def _explained(error: ValidationError) -> Iterator[tuple[KeyPath, str, KeyPath]]:
    """Each mistake's key, its message, and the key whose line to name."""
    details = error.errors(include_url=False)
    meant = {(*each["loc"][:-1], each["ctx"]["meant"]) for each in details if each["type"] == "unknown_key"}
    for each in details:
        key, kind, facts = each["loc"], each["type"], each.get("ctx", {})
        if kind == "unknown_key":
            yield key[:-1], each["msg"], key
        elif kind == "missing":
            if key not in meant:
                yield key[:-1], f'the key "{key[-1]}" is missing', key
        elif "error" in facts:
            if not isinstance(facts["error"], AlreadyReported):
                yield key, str(facts["error"]), key
        else:
            choices = re.findall("'([^']*)'", str(facts.get("expected", "")))
            hint = suggestion(str(each["input"]), choices) if choices else ""
            yield key, f"{shown(each['input'])} does not fit; {_expected(kind, each['msg'])}{hint}", key


def _expected(kind: str, message: str) -> str:
    """One of pydantic's own messages in our words."""
    if kind.startswith("bool"):
        return "expected true or false"
    message = re.sub("^(Input|List|String|Dictionary) should (be|have)( a valid)?", "expected", message)
    return message.partition(" after validation")[0].replace("dictionary", "a mapping")
