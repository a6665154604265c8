import pytest

from imunet.text import are_near_twins, label_key, same_labels, to_utf8


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("élévation,90°", "cp1252"),
        ("label\nприседания со штангой\nжим лёжа", "cp1251"),  # noqa: RUF001
        ("时间,设备名称,加速度X(g),角速度X(°/s)", "gb18030"),
        ("name: é\n", "cp1252"),
        ("t (µs),ax (m/s²),gx (°/s)\n" + "0.02,9.81,-0.3\n" * 500, "cp1252"),
        ("subject,label\nJoão,flexão\nSøren,bænkpres\nÅsa,knäböj", "cp1252"),
        ("subject,label\n田中,スクワット\n", "cp932"),
        ("subject,label\nanna,俯卧撑\n", "utf-8"),
        ("time,élan\n1,2", "utf-16-be"),
        ("time,élan\n1,2", "utf-32"),
    ],
    ids=lambda each: ascii(each[:12]),
)
def test_encodings(text, encoding):
    assert to_utf8(text.encode(encoding), "file").decode() == text


def test_a_devices_boot_noise_spoils_no_number():
    rows = b"\ntime,ax\n" + b"0.02,9.81\n" * 200
    assert to_utf8(b"\x81\xff\x98\x9d" + rows, "file").endswith(rows)


def test_a_guess_at_whole_words_is_announced(caplog):
    to_utf8("label\nélévation,90°".encode("cp1252"), "file")
    assert not caplog.text
    to_utf8("recording,label\nday0,жим".encode("cp1251"), "file")
    assert "save it as UTF-8" in caplog.text


def test_case_spaces_hyphens_and_underscores_do_not_tell_exercises_apart():
    assert set(map(label_key, ["Push Up", "push-up", "push_up", " push  up ", "PUSH\u00a0UP", "push–up"])) == {
        "push_up"
    }
    assert len(set(map(label_key, ["push_up", "pushup", "push_up_2", "push_up+"]))) == 4


@pytest.mark.parametrize("other", ["pushup", "Push-Ups", "pushups", "up push", "psuh up", "pussh_up"])
def test_near_twins(other):
    assert are_near_twins("push_up", other)


@pytest.mark.parametrize(
    "names",
    [("push_up", "Push Up"), ("push_up", "pull_up"), ("curl", "curl_l"), ("e1", "e11"), ("abduction", "adduction")],
)
def test_one_name_or_two_meant_to_differ_are_not_near_twins(names):
    assert not are_near_twins(*names)


def test_labels_match_across_spellings_only_where_that_leaves_no_doubt():
    assert same_labels(["Push Up", "row"], ["push_up"]) == {"Push Up": "push_up"}
    assert same_labels(["Push Up", "row"], ["push_up", "row"], exactly=True) == {"row": "row"}
    assert same_labels(["a", "A"], ["A"]) == {"A": "A"}
    assert same_labels(["tilt_45"], ["tilt 45", "tilt -45"]) == {}
