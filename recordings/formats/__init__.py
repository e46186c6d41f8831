"""One reader per file format. A file is known by its first bytes, and by its name only if need be."""

import struct
import warnings
from importlib import import_module
from pathlib import Path

from recordings.formats.companions import with_ending
from recordings.formats.contents import Contents
from recordings.formats.json_file import is_json
from recordings.formats.options import ImportOptions
from recordings.support.errors import InputError

HDF5_MARK = b"\x89HDF\r\n\x1a\n"
_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_HEADERS = {".dat": (".hea", ".vhdr"), ".eeg": (".vhdr",), ".vmrk": (".vhdr",)}
"""Files that are read through the header beside them."""

# Name, reader, first bytes, endings.
_FORMATS: list[tuple[str, str, tuple[bytes, ...], tuple[str, ...]]] = [
    ("HDF5", "matlab.read_hdf5", (HDF5_MARK, b"MATLAB 7.3"), (".h5", ".hdf5", ".nwb")),
    ("MATLAB", "matlab.read_matlab", (b"MATLAB",), (".mat",)),
    ("XDF", "xdf.read_xdf", (b"XDF:",), (".xdf", ".xdfz")),
    ("EDF", "edf.read_edf", (b"\xffBIOSEMI",), (".edf", ".bdf", ".rec")),
    ("NumPy", "numpy_files.read_npy", (b"\x93NUMPY",), (".npy",)),
    ("an Excel workbook", "workbook.read_workbook", (), (".xlsx", ".xlsm")),
    ("NumPy", "numpy_files.read_npz", (_ZIP,), (".npz",)),
    ("Parquet", "parquet.read_parquet", (b"PAR1",), (".parquet", ".pq")),
    ("C3D", "c3d.read_c3d", (), (".c3d",)),
    ("WFDB", "wfdb_record.read_wfdb", (), (".hea",)),
    ("AcqKnowledge", "amplifiers.acq.read_acq", (), (".acq",)),
    ("BrainVision", "amplifiers.brainvision.read_brainvision", (), (".vhdr",)),
    ("Spike2", "amplifiers.spike2.read_spike2", (), (".smr", ".smrx")),
    (
        "Blackrock",
        "amplifiers.nsx.read_blackrock",
        (),
        (".nev", *(f".ns{n}" for n in range(1, 10))),
    ),
    ("Intan", "amplifiers.intan.read_intan", (), (".rhd", ".rhs")),
    ("OT BioLab", "amplifiers.otb.read_otb", (), (".otb+", ".otb4")),
    ("Poly5", "amplifiers.poly5.read_poly5", (b"POLY SAMPLE FILE",), (".poly5",)),
]


def read_contents(path: Path, options: ImportOptions) -> Contents:
    """Errors leave out the file's name, which the caller adds."""
    with path.open("rb") as file:
        start = file.read(520)
    if not start:
        raise InputError("the file is empty.")
    start = HDF5_MARK if start[512:] == HDF5_MARK else start
    if start.startswith(_OLD_OFFICE):
        raise InputError(
            "it is in Excel's old format, or has a password. Save it as a plain .xlsx."
        )
    headers = [end for end in _HEADERS.get(path.suffix.lower(), ()) if with_ending(path, end)]
    ending = headers[0] if headers else path.suffix.lower()
    matches = [entry for entry in _FORMATS if start.startswith(entry[2])]
    named = [entry for entry in _FORMATS if ending in entry[3]]
    matches = named + matches if start.startswith(_ZIP) else matches + named
    kind, reader = matches[0][:2] if matches else ("delimited text", "text.layouts.read_text")
    if not matches and is_json(start, ending):
        kind, reader = "JSON", "json_file.read_json"
    if options.binary:
        if any(start.startswith(mark) for entry in matches for mark in entry[2]):
            raise InputError(f"it is {kind}, which describes itself. Leave out --binary.")
        kind, reader = "binary samples", "binary.read_binary"
    module, _, function = f"{__name__}.{reader}".rpartition(".")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return getattr(import_module(module), function)(path, options)
    except InputError:
        raise
    except FileNotFoundError as error:
        raise InputError(f"a file that belongs with it is missing ({error}).") from error
    except (EOFError, struct.error):
        raise InputError(f"it is damaged or was cut short: it ends too soon for {kind}.") from None
    except RecursionError:
        raise InputError("it is nested too deeply to be read.") from None
    except MemoryError:
        raise InputError("reading it needs more memory than there is. Split it.") from None
    except Exception as error:  # other people's parsers raise anything at all on a damaged file
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"it is damaged, or is not {kind} ({cause}).") from error
