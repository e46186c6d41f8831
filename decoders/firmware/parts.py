"""The C of one stage of the controller, from the template that lies beside its Python.

A template `NAME.c.jinja` belongs to `NAME.py`. Lines that begin with `//%` are Jinja statements. It
has up to four pieces: sizes for the header, `//== api` with any public functions that it declares,
`//== state` with its fields of `controller_state`, and `//== code` with its constants and functions.
"""

import re
import sys
import textwrap
from dataclasses import astuple, dataclass
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from recordings import FRAME_HZ
from recordings.support.errors import require

if TYPE_CHECKING:
    import jinja2

_PLAIN = re.compile(r"[\w +\-.,:=#()]", re.ASCII)
_LARGEST = float(np.finfo(np.float32).max)


@dataclass(frozen=True)
class Part:
    sizes: str = ""
    state: str = ""
    code: str = ""
    api: str = ""

    @property
    def fields(self) -> list[str]:
        return re.findall(r"^ +\w+ (\w+)", self.state, re.M)

    def __add__(self, other: "Part") -> "Part":
        pieces = zip(astuple(self), astuple(other), ("\n", "\n", "\n\n", "\n\n"), strict=True)
        return Part(*(gap.join(filter(None, both)) for *both, gap in pieces))

    def prefixed(self, prefix: str) -> "Part":
        """With other names for all that it defines, so that it can stand beside a twin."""
        sizes = re.findall(r"#define CONTROLLER_(\w+)", self.sizes)
        names = {f"CONTROLLER_{size}": f"CONTROLLER_{prefix.upper()}{size}" for size in sizes}
        own = self.fields + re.findall(r"^static (?:const )?\w+ (\w+)", self.code, re.M)
        names |= {name: prefix + name for name in own}
        word_or_comment = re.compile(r"/\*.*?\*/|\w+", re.S)
        return Part(
            *(word_or_comment.sub(lambda m: names.get(m[0], m[0]), t) for t in astuple(self))
        )


def template_of(module: str) -> Path:
    return Path(str(sys.modules[module].__file__)).with_suffix(".c.jinja")


def render_part(module: str, **values: Any) -> Part:
    """The template sees `values`, and its own Python module as `python`."""
    text = render(template_of(module), python=sys.modules[module], **values)
    sizes, *rest = re.split(r"^//== (api|state|code)\n", text, flags=re.M)
    pieces = dict(zip(rest[::2], rest[1::2], strict=True))
    return Part(sizes.strip(), **{name: text.strip("\n") for name, text in pieces.items()})


def render(template: Path, **values: Any) -> str:
    # Jinja's own line statements would swallow the blank lines after them.
    source = re.sub(r"^//% (.*)\n", r"{% \1 %}", template.read_text(encoding="utf-8"), flags=re.M)
    return _environment().from_string(source).render(values)


@cache
def _environment() -> "jinja2.Environment":
    import jinja2

    environment = jinja2.Environment(undefined=jinja2.StrictUndefined, keep_trailing_newline=True)
    environment.globals |= {
        "table": table,
        "np": np,
        "zip": zip,
        "import_module": import_module,
        "FRAME_HZ": FRAME_HZ,
    }
    environment.filters |= {"c": literal, "escaped": _escaped}
    return environment


def literal(value: float | int | str) -> str:
    """A number or a text as C spells it. Nothing in a text can end it early."""
    if isinstance(value, str):
        letters = (chr(b) if _PLAIN.match(chr(b)) else f"\\{b:03o}" for b in value.encode())
        return f'"{"".join(letters)}"'
    if isinstance(value, int | np.integer | np.bool_):
        return str(int(value))
    require(abs(value) <= _LARGEST, f"the model holds {value:g}, which single precision cannot.")
    text = str(np.float32(value) if abs(value) > 1e-37 else 0.0)
    return f"{text}f"


def _escaped(text: str) -> str:
    """A user's name as plain text in Markdown."""
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return re.sub(r"([\\`*_|<>\[\]&])", r"\\\1", printable)


def table(name: str, values: ArrayLike, *sizes: str) -> str:
    """A constant array. `sizes` are the names of its first dimensions, where they have any."""
    array = np.asarray(values)
    kind = "float" if array.dtype.kind == "f" else "int"
    shape = "".join(f"[{size}]" for size in (*sizes, *array.shape[len(sizes) :]))
    return f"static const {kind} {name}{shape} = {_braced(array, 1)};"


def _braced(array: np.ndarray, depth: int) -> str:
    indent = "    " * depth
    if array.ndim > 1:
        body = ",\n".join(indent + _braced(row, depth + 1) for row in array)
    elif len(line := ", ".join(map(literal, array))) <= 76:
        return f"{{{line}}}"
    else:
        body = textwrap.fill(
            line, 100, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False
        )
    return f"{{\n{body}\n{indent[4:]}}}"
