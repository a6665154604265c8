"""What saves memory on a long file changes nothing else."""

import numpy as np
import pandas as pd
import pytest

import imunet
from imunet import ImunetError
from imunet.readers import track
from imunet.readers.tables import blocks, delimited
from imunet.readers.tracks import columns
from tests import synthetic

ROWS = [f"{row},0.50,9.8,{row % 3}" for row in range(60)]


@pytest.mark.parametrize(
    "rows",
    [
        [*ROWS, "60.5,1,2,"],
        [*ROWS, "end of file"],
        ["0,lost,1,2", *ROWS],
        [*ROWS, *[""] * 25, *ROWS],
        [*(f"{row},1,2," for row in range(30)), *(f"{row},1,2,curl" for row in range(30)), *ROWS],
        [*ROWS[:20], "1,2,3,4,5", *ROWS, "1,2,3,4, "],
    ],
)
def test_cells_keep_their_types_and_spelling(rows, monkeypatch):
    text = "\n".join(["header", *rows]).encode()
    whole, too_wide = blocks.read_cells(text, 7, ",", ".", 4)
    monkeypatch.setattr(blocks, "BLOCK_CELLS", 50)
    in_blocks, too_wide_in_blocks = blocks.read_cells(text, 7, ",", ".", 4)
    pd.testing.assert_frame_equal(in_blocks, whole)
    assert (len(whole), too_wide_in_blocks) == (len(rows), too_wide)


@pytest.mark.parametrize("extra", [",1", ",1,2", ",1,2,3"])
@pytest.mark.parametrize("row", [399, 400, 401])
def test_a_row_with_too_many_cells_is_found_at_a_blocks_edge(row, extra, tmp_path, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_CELLS", 500)
    rows = [f"{at / 50},0.1,9.8,0.2" + extra * (at == row) for at in range(500)]
    (tmp_path / "a.csv").write_text("\n".join(["time,ax,ay,az", *rows]))
    if extra == ",1":
        assert (
            f"a last cell that most rows lack, first on line {row + 2}." in imunet.read(tmp_path / "a.csv").warnings[0]
        )
        return
    with pytest.raises(ImunetError, match=f"line {row + 2}: has more cells"):
        imunet.read(tmp_path / "a.csv")


def test_a_second_table_is_found_far_down(monkeypatch):
    monkeypatch.setattr(delimited, "SCANNED_BYTES", 16)
    text = "\n".join(["time,ax,ay,az", *ROWS, "time,gx,gy,gz", *ROWS]).encode()
    tables = delimited.read_delimited(text, "a.csv", "a.csv")
    assert [(each.header[1], len(each.cells)) for each in tables] == [("ax", 60), ("gx", 60)]


@pytest.mark.parametrize(
    ("line_end", "footer", "stays_on_disk"),
    [("\n", "", True), ("\r\n", "", True), ("\n", "Stopped by user", False), (";\n", "", False)],
)
def test_a_long_file_gives_what_a_short_one_does(line_end, footer, stays_on_disk, tmp_path, monkeypatch):
    table = synthetic.native_table(synthetic.one_set(12)).astype(float)
    table["time_s"] += np.random.default_rng(0).uniform(0, 0.008, len(table))
    path = tmp_path / "a.csv"
    path.write_bytes((table.round(4).to_csv(index=False, lineterminator=line_end) + footer).encode())
    short = imunet.read(path)
    monkeypatch.setattr(blocks, "LONG_BYTES", 0)
    monkeypatch.setattr(blocks, "PIECE_BYTES", 3000)
    monkeypatch.setattr(columns, "MANY_ROWS", 0)
    monkeypatch.setattr(track, "INTERPOLATED_ROWS", 100)
    assert bool(blocks.long_text(path)) == stays_on_disk
    long = imunet.read(path)
    assert (long.channels, long.rate_hz, long.warnings) == (short.channels, short.rate_hz, short.warnings)
    np.testing.assert_allclose(long.samples, short.samples, atol=1e-5)
