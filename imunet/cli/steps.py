from dataclasses import asdict

from imunet.cli.inputs import Files, Input, Json, Offsets, Reading, for_each
from imunet.cli.output import print_json


def steps(files: Files, /, *, json: Json = False, reading: Reading = None, offsets: Offsets = None) -> int:
    """Count steps from a wrist accelerometer, with cadence and arm swing.

    Example: imunet steps walk.csv
    """
    from imunet.workout.steps import count_steps

    def work(each: Input) -> None:
        walked = count_steps(each.read())
        if json:
            print_json({"file": each.name, **asdict(walked)})
        else:
            more = (
                f", {walked.cadence_per_min:.0f} a minute, arm swing {walked.arm_swing_ms2} m/s²"
                if walked.steps
                else ""
            )
            print(f"{each.name}: {walked.steps} steps{more}")

    return for_each(files, reading, offsets, work)
