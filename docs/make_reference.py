"""Write `commands.md` and `api.md` from the docstrings. A test fails while they are out of date."""

import inspect
from collections import Counter
from pathlib import Path
from typing import Any

import typer

import handbench
from bench.cli import COMMANDS, _build

NAMES = {
    "Recordings": """import_recording import_study open_recording save_recording export_recording
        describe
        plot_recording open_session remove_wander split_directions Recording ElectrodeLayout Grip""",
    "Models": """recommend Recommendation train select select_channels SelectionResults decode reseat
        Reseating with_earlier import_onnx save_model load_model export_controller without_emg
        Model Controller""",
    "Scoring": """evaluate Results simulate tune Tuning demo simulated_subject anova tukey
        paired_differences""",
    "Sessions": "live Protocol stream replay send_session",
    "Experiments": """plan_experiment rehearse_experiment run_experiment
        experiment_status report_experiment ExperimentResults add_people
        replace_person withdraw_person skip_session""",
    "Hands and tasks": """Hand with_poses draft_hand check_hand Hold Speed TargetAchievement MotionTest Egg
        Turn""",
    "Many runs": "datasets fetch_dataset load_dataset benchmark study check reproduce",
    "Plug-ins": """Decoder TorchDecoder ScikitDecoder Smoother Selector WindowFeatures Selection
        TrainingSet DataSet Split register_decoder register_smoother register_selector
        register_features register_dataset register_command_format load_plugin check_component""",
    "Errors": "InputError DataWarning SimulationError",
}
CONSTANTS = ("FRAME_HZ", "HAND_DOFS", "GRIPS")


def _first_paragraph(text: str | None) -> str:
    return " ".join(inspect.cleandoc(text or "").partition("\n\n")[0].split())


def _entry(name: str) -> str:
    """Arguments that can only be given by keyword are left to `help`."""
    thing = getattr(handbench, name)
    if not inspect.isclass(thing):
        given = inspect.signature(thing).parameters.values()
        placed = [one.name for one in given if one.kind is one.POSITIONAL_OR_KEYWORD]
        name += f"({', '.join([*placed, *(['…'] if len(placed) < len(given) else [])])})"
    return f"- `{name}`: {_first_paragraph(thing.__doc__)}"


def api() -> str:
    """The page's examples are written by hand, and are kept."""
    heading = "## Public names\n"
    lines = [
        Path(__file__).with_name("api.md").read_text("utf-8").partition(heading)[0] + heading,
        "This list is made from the docstrings. `help(handbench.NAME)` gives every argument and result.",
    ]
    for title, names in NAMES.items():
        lines += [f"\n### {title}\n", *map(_entry, names.split())]
    lines += ["\n### Constants\n", ", ".join(f"`{name}`" for name in CONSTANTS)]
    return "\n".join(lines) + "\n"


def _options(command: Any) -> list[tuple[str, str]]:
    shown = [one for one in command.params if one.opts[0][0] == "-" and not one.hidden]
    return [("/".join(one.opts + one.secondary_opts), one.help or "") for one in shown]


def every_command() -> dict[str, Any]:
    """By the words that the user types, such as "train" or "experiment plan"."""
    found = {}
    for name, one in typer.main.get_command(_build()).commands.items():  # type: ignore[attr-defined]
        inner = getattr(one, "commands", {"": one})
        found |= {f"{name} {word}".strip(): command for word, command in inner.items()}
    return found


def commands() -> str:
    every = every_command()
    uses = Counter(option for command in every.values() for option in _options(command))
    meaning: dict[str, str] = {}
    for (flag, text), count in uses.most_common():
        if count > 1:
            meaning.setdefault(flag, text)
    lines = [
        "# Command reference\n",
        "This page is made from the docstrings. `handbench COMMAND --help` adds types and defaults.",
        "\n## Options that several commands share\n",
        *(f"- `{flag}`: {text}" for flag, text in sorted(meaning.items())),
    ]
    for title, names in COMMANDS.items():
        lines.append(f"\n## {title}")
        for name in (one for first in names for one in every if one.split()[0] == first):
            own = every[name]
            given = [one.metavar or one.name.upper() for one in own.params if one.opts[0][0] != "-"]
            lines += [f"\n### {' '.join([name, *given])}\n", _first_paragraph(own.help), ""]
            lines += [f"- `{f}`: {text}" for f, text in _options(own) if meaning.get(f) != text]
            shared = [f"`{flag}`" for flag, text in _options(own) if meaning.get(flag) == text]
            lines += [f"- {', '.join(shared)}"] if shared else []
    return "\n".join(lines).replace("\n\n\n", "\n\n") + "\n"


PAGES = {"api.md": api, "commands.md": commands}

if __name__ == "__main__":
    for page, make in PAGES.items():
        Path(__file__).with_name(page).write_text(make(), "utf-8")
