"""An ONNX file made whole: with the weights that lie beside it, and its functions written out."""

from pathlib import Path, PureWindowsPath
from typing import Any

from decoders.models.foreign.graph import first_line, messages, onnx_module, parse
from recordings.formats.companions import confined
from recordings.support.errors import InputError, require
from recordings.support.limits import MAX_NESTING

_MOST_BYTES = 2**31 - 1
"""Of one graph, in ONNX's own format."""
_MOST_NODES = 200_000
_TOO_LARGE = "with its weights it is over 2 GiB, which is the limit."


def read_onnx(path: Path) -> bytes:
    """Nothing outside the file's folder is read."""
    require((size := path.stat().st_size) <= _MOST_BYTES, _TOO_LARGE)
    onnx, model = onnx_module("onnx"), parse(serialised := path.read_bytes())
    tensors = (part for part in messages(model) if isinstance(part, onnx.TensorProto))
    outside = [(one, *_place(one, path)) for one in tensors if one.data_location == one.EXTERNAL]
    require(size + sum(length for *_, length in outside) <= _MOST_BYTES, _TOO_LARGE)
    for tensor, file, offset, length in outside:
        with file.open("rb") as weights:
            weights.seek(offset)
            tensor.raw_data = weights.read(length)
        tensor.ClearField("external_data")
        tensor.ClearField("data_location")
    return inlined(model).SerializeToString() if outside or model.functions else serialised


def _place(tensor: Any, graph: Path) -> tuple[Path, int, int]:
    """The file with a tensor's values, and the offset and number of their bytes."""
    said = {entry.key: entry.value for entry in tensor.external_data}
    name = PureWindowsPath(said.get("location", ""))
    require(
        bool(name.parts) and not name.anchor and ".." not in name.parts and "\0" not in str(name),
        f"it keeps weights in '{said.get('location', '')}', which is not in its own folder.",
    )
    file = graph.parent.joinpath(*name.parts)
    require(file.is_file(), f"its weights are in {file.name}, which is missing. Put it beside it.")
    size = confined(file, graph).stat().st_size
    numbers = [said.get(key, "0") for key in ("offset", "length")]
    require(all(n.isdecimal() and len(n) < 20 for n in numbers), "it is damaged.")
    offset, length = int(numbers[0]), int(numbers[1])
    require(offset + length <= size, f"{file.name} was cut short, or is of another graph.")
    return file, offset, length if "length" in said else size - offset


def inlined(model: Any) -> Any:
    """With each call of a local function replaced by its body, which is then checked like the rest."""
    if not model.functions:
        return model
    onnx = onnx_module("onnx")
    bodies = {(own.domain, own.name, own.overload): own for own in model.functions}
    sizes: dict[Any, tuple[int, int]] = {}

    def written_out(body: Any, depth: int) -> tuple[int, int]:
        """How many nodes and bytes it will have."""
        require(
            depth <= MAX_NESTING, f"its functions are nested over {MAX_NESTING} deep, the limit."
        )
        nodes, size = 0, body.ByteSize()
        for node in (part for part in messages(body) if isinstance(part, onnx.NodeProto)):
            called = node.domain, node.op_type, node.overload
            if called in bodies and called not in sizes:
                sizes[called] = written_out(bodies[called], depth + 1)
            more = sizes.get(called, (0, 0))
            nodes, size = nodes + 1 + more[0], size + more[1]
        return nodes, size

    nodes, size = written_out(model.graph, 0)
    require(nodes <= _MOST_NODES, f"its functions make over {_MOST_NODES} operations, the limit.")
    require(size <= _MOST_BYTES, _TOO_LARGE)
    try:
        return onnx_module("onnx.inliner").inline_local_functions(model, convert_version=True)
    except Exception as error:
        raise InputError(f"its functions cannot be written out ({first_line(error)})") from None
