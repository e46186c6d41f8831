"""The models in a session, and which of them drove the hand in each trial."""

from dataclasses import replace

from bench.running.conditions import Condition
from decoders import Model
from decoders.control.model_file import read_model
from decoders.control.recipe import AUTO
from recordings import InputError
from recordings.sessions.session import Event, Session
from recordings.storage import hdf5


def stored_model(session: Session, group: str) -> Model:
    with hdf5.reading(session.path) as file:
        model = read_model(file[group])
    if group != session.first_model:
        return model
    # Version 1 kept the protocol's dead zone apart from the model.
    return model.adjusted(dead_zone=session.setup.protocol["dead_zone"])


def model_group(session: Session, event: Event) -> str:
    """Of the model that was in use when a trial began, or when the hand was given to the subject."""
    groups = [
        e["group"] for e in session.of_kind("model", "condition") if e["frame"] <= event["frame"]
    ]
    if not (group := [session.first_model, *groups][-1]):
        raise InputError(f"{session.path}: this session ended before a model was trained.")
    return group


def condition_of(session: Session, group: str) -> Condition:
    """Of one of its models. Gains that were tuned to the person by hand make no new condition."""
    model, protocol, origin = (
        stored_model(session, group),
        session.setup.protocol,
        session.first_model,
    )
    name = next(
        (e.get("condition", "") for e in session.of_kind("model") if e["group"] == group), ""
    )
    trained = {event["frame"] for event in session.of_condition(name, "trained")}
    for event in session.of_condition(name, "model") if group != origin else ():
        origin = event["group"] if event["frame"] in trained or not origin else origin
        if event["group"] == group:
            break
    made = (model if origin == group else stored_model(session, str(origin))).recipe
    if session.version < 4:  # its models do not say what was asked of their training
        count = protocol.get("channels") if origin != session.first_model else None
        made = replace(made, channels=count)
        if protocol.get("gain") == AUTO:
            made = replace(made, gain=AUTO, dead_zone=protocol["dead_zone"])
    own = {name: getattr(made, name) for name in ("channels", "gain", "dead_zone")}
    adapts = (protocol | protocol.get("conditions", {}).get(name, {})).get("adapt")
    return Condition(replace(model.recipe, **own, adapt=adapts or None), name=name)


def stand_in(other: Model, session: Session, group: str) -> Model:
    """Another model in the place of one of the session's. The person's efforts keep their meaning."""
    own = stored_model(session, group).recipe
    zone = session.setup.protocol["dead_zone"]
    return other.adjusted(dead_zone=zone, control=own.control, top_speed=own.top_speed)
