"""Two made-up visits to a gym. The fixture `log` holds the first."""

from tests import synthetic

MONDAY, _ = synthetic.workout([("curl", 8, 2.0), ("raise", 6, 2.2), ("curl", 7, 2.1)], rest_s=14)
FRIDAY, _ = synthetic.workout([("raise", 7, 2.4), ("curl", 12, 1.8)], rest_s=14, seed=5)
