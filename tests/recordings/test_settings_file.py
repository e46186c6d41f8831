"""TOML with faults that cannot be seen."""

from dataclasses import dataclass

import pytest

from recordings import InputError
from recordings.support.settings_file import read_settings


@dataclass
class Settings:
    name: str = ""
    count: int = 0


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('name = "a"\rcount = 2\r', r"carriage return \(CR\)"),
        ("# a note\rcount = 2\r", r"carriage return \(CR\)"),
        ('name = "a"\r\ncount\u00a0= 2\r\n', "line 2 has a no-break space"),
        ("name = \u201ca\u201d", "line 1 has a left double quotation mark"),
        ('name = "a\u00a0b" 3\n', "Expected newline"),
    ],
)
def test_the_cause_is_named(tmp_path, text, cause):
    (tmp_path / "a.toml").write_bytes(text.encode())
    with pytest.raises(InputError, match=cause):
        read_settings(tmp_path / "a.toml", Settings)
