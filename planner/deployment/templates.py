"""Jinja templates, run in its sandbox."""

import traceback
from collections.abc import Mapping
from decimal import Decimal
from importlib import resources

import jinja2
from jinja2.exceptions import SecurityError
from jinja2.sandbox import SandboxedEnvironment

from planner.problem.errors import InputError
from planner.problem.numbers import plain

_FRR_FILE = "frr.conf.j2"
_FRAME_NAME = "<template>"  # what Jinja calls a template's code in a traceback


class Template:
    """A template with the name of its file.

    Raises:
        InputError: If it is not valid Jinja.
    """

    def __init__(self, source: str, name: str) -> None:
        self._name = name
        environment = SandboxedEnvironment(
            loader=jinja2.DictLoader({}),
            undefined=jinja2.StrictUndefined,
            finalize=lambda value: plain(value) if isinstance(value, Decimal) else value,
            trim_blocks=True,
            lstrip_blocks=True,
            keep_trailing_newline=True,
        )
        try:
            self._template = environment.from_string(source)
        except jinja2.TemplateSyntaxError as error:
            problem = str(error.message).rstrip(".")
            raise InputError(f"{name}:{error.lineno}: not valid Jinja: {problem}. Correct the template.") from None
        except (RecursionError, SyntaxError):
            raise InputError(f"{name}: the template is nested too deeply. Flatten it.") from None

    def render(self, context: Mapping[str, object]) -> str:
        """Return the text. Raises InputError, with the template's line, if that fails."""
        try:
            return self._template.render(context)
        except InputError:
            raise
        except Exception as error:  # A template can raise anything, by dividing by zero for one.
            lines = [
                frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == _FRAME_NAME
            ]
            raise InputError(f"{self._name}:{lines[-1] if lines else 1}: {_explained(error)}") from None


def frr_template() -> Template:
    """Return the template of FRR's configuration."""
    return Template(resources.files("planner.deployment").joinpath(_FRR_FILE).read_text("utf-8"), _FRR_FILE)


def _explained(error: Exception) -> str:
    problem = str(error).rstrip(".")
    if isinstance(error, jinja2.TemplateNotFound):
        return "a template cannot read other files. Put all of it into one."
    if isinstance(error, SecurityError):
        return f"{problem}. Use only the names that docs/deploying.md lists."
    if isinstance(error, jinja2.UndefinedError):
        return f"{problem}. Use a name that docs/deploying.md lists, or the filter 'default' for what may be missing."
    return f"{type(error).__name__}: {problem}. Correct the template."
