"""The page and what it asks for. A recording is only ever named by its entry in the list, never by a path."""

import mimetypes
from typing import Any

import numpy as np
from flask import Flask, Response, request
from flask.typing import ResponseReturnValue
from pydantic import BaseModel, ValidationError

from imunet.datasets.checks import SHORTEST_REPETITION_S
from imunet.errors import ImunetError
from imunet.labelling.adviser import Adviser
from imunet.labelling.drafts import main_position
from imunet.labelling.obstacles import Obstacles
from imunet.labelling.sets import MarkedSet, Marks
from imunet.labelling.store import ConflictError, RescuedError, Store, WriteError
from imunet.recording import Recording
from imunet.runtime.model import Model
from imunet.signals.resampling import resample

# Exercise has nothing to show above half this rate, and the page pans faster with fewer points.
DRAWN_RATE_HZ = 40.0
MOST_REQUEST_BYTES = 4 << 20


class Save(BaseModel):
    marks: Marks
    lease: int
    edit: int


class Question(BaseModel):
    sets: list[MarkedSet]


def make_app(store: Store, model: Model) -> Flask:
    # Windows may have .js down as plain text, which browsers refuse to run.
    mimetypes.add_type("text/javascript", ".js")
    app = Flask(__name__, static_folder="page")
    app.config["MAX_CONTENT_LENGTH"] = MOST_REQUEST_BYTES
    adviser, obstacles = Adviser(store, model), Obstacles(store, model)

    @app.get("/")
    def page() -> Response:
        return app.send_static_file("index.html")

    @app.get("/folder")
    def folder() -> dict[str, Any]:
        return store.summary()

    @app.get("/obstacles")
    def obstacles_to_teaching() -> list[str]:
        return obstacles.find()

    @app.post("/open")
    def open_recording() -> dict[str, Any]:
        name = request.args["recording"]
        marks, lease, previous_lease = store.open(name)
        state = {"is_labelled": store.is_labelled(name), "lease": lease, "previous_lease": previous_lease}
        return {
            "name": name,
            "folder": store.summary(),
            **state,
            **marks.model_dump(),
            **_about(store.recordings.read(name)),
        }

    @app.get("/signal")
    def signal() -> Response:
        recording, position = store.recordings.read(request.args["recording"]), request.args["position"]
        if position not in recording.positions:
            raise ImunetError(f"{recording.source}: has no sensor '{position}'. Choose one from the list.")
        samples = np.hstack([recording.sensor(position, kind) for kind in _kinds(recording, position)])
        drawn = resample(samples, _thinning(recording), 1)
        return Response(drawn.T.astype("<f4").tobytes(), mimetype="application/octet-stream")

    @app.get("/drafts")
    def drafts() -> list[dict[str, Any]]:
        return [each.model_dump() for each in adviser.drafts(request.args["recording"])]

    @app.post("/advice")
    def advice() -> list[dict[str, Any]]:
        return adviser.advice(request.args["recording"], Question.model_validate(request.json).sets)

    @app.post("/save")
    def save() -> dict[str, Any]:
        sent = Save.model_validate(request.json)
        notice = store.save(request.args["recording"], sent.marks, sent.lease, sent.edit)
        return {**store.summary(), "notice": notice}

    app.register_error_handler(ImunetError, _refusal)
    app.register_error_handler(ValidationError, _invalid)
    return app


def _about(recording: Recording) -> dict[str, Any]:
    return {
        "duration_s": recording.duration_s,
        "shortest_repetition_s": SHORTEST_REPETITION_S,
        "rate_hz": recording.rate_hz / _thinning(recording),
        "position": main_position(recording),
        "kinds": {position: _kinds(recording, position) for position in recording.positions},
        "gaps": [{"start_s": start_s, "end_s": end_s} for start_s, end_s in recording.gaps],
        "warnings": recording.warnings,
    }


def _kinds(recording: Recording, position: str) -> list[str]:
    return [kind for kind in ("acc", "gyr") if recording.has(position, kind)]


def _thinning(recording: Recording) -> int:
    return max(1, int(recording.rate_hz // DRAWN_RATE_HZ))


def _refusal(error: ImunetError) -> ResponseReturnValue:
    status = {ConflictError: 409, RescuedError: 409, WriteError: 503}.get(type(error), 400)
    return {"error": str(error), "is_rescued": isinstance(error, RescuedError)}, status


def _invalid(error: ValidationError) -> ResponseReturnValue:
    first = error.errors()[0]
    return {"error": f"{' '.join(map(str, first['loc']))}: {first['msg']}. Correct it, or undo."}, 400
