from pathlib import Path


def sample(out: Path = Path("sample"), /, *, people: bool = False) -> None:
    """Write a few real recordings from a watch, to try the other commands on.

    Example: imunet sample && imunet analyze sample/workout.csv

    Args:
        out: A new folder. It gets workout.csv to analyse, and one set each of three shoulder exercises to teach.
            The workout has other sets than those: the same person's, of the other arm.
        people: Write a data set to train on instead: all seven exercises of ten people.
    """
    from imunet.datasets.sample import ABOUT, write_sample
    from imunet.datasets.spar import write_spar

    if people:
        write_spar(out)
        print(f"Wrote {out}.\nTen people's shoulder exercises, from an Apple Watch (SPAR, Burns et al. 2018).")
        print(f"Try: imunet train lstm --data {out}")
        return
    write_sample(out)
    print(f"Wrote {out}.\n{ABOUT}\nTry: imunet analyze {out / 'workout.csv'}")
