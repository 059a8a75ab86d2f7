"""Optional dependencies, loaded when a feature needs them."""

from __future__ import annotations

from importlib import import_module
from typing import Any

from quditir.diagnostics import QuditirError


def require_extra(module: str, extra: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        raise QuditirError(
            f"this needs the '{extra}' extra ({error}): pip install '.[{extra}]' in the checkout"
        ) from None
