import pytest

from imunet.text import label_key, to_utf8


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("élévation,90°", "cp1252"),
        ("label\nприседания со штангой\nжим лёжа", "cp1251"),  # noqa: RUF001
        ("时间,设备名称,加速度X(g),角速度X(°/s)", "gb18030"),
        ("time,élan\n1,2", "utf-16-be"),
        ("time,élan\n1,2", "utf-32"),
    ],
)
def test_encodings(text, encoding):
    assert to_utf8(text.encode(encoding), "file").decode() == text


def test_one_stray_byte_does_not_spoil_the_rest():
    assert to_utf8("Sâfö ".encode() + b"90\xb0", "file").decode() == "Sâfö 90°"


def test_case_spaces_hyphens_and_underscores_do_not_tell_exercises_apart():
    assert set(map(label_key, ["Push Up", "push-up", "push_up", " push  up ", "PUSH\u00a0UP", "push–up"])) == {
        "push_up"
    }
    assert len(set(map(label_key, ["push_up", "pushup", "push_up_2", "push_up+"]))) == 4
