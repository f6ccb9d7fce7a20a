import csv
import io

import pytest
import sinter
from helpers import ROOT, cli, real, task

import majorana

TASKS = [task(p=0.01), task(p=0.02)]
HEADER, ONE, TWO = sinter.CSV_HEADER, *(t.to_csv_line() for t in TASKS)
TEXT = f"{HEADER}\n{ONE}\n{TWO}\n"


def respelled(delimiter):
    out = io.StringIO()
    csv.writer(out, delimiter=delimiter).writerows(csv.reader(TEXT.splitlines()))
    return out.getvalue()


FORMS = {
    "joined": f"{HEADER}\n{ONE}\n\ufeff{HEADER}\n{TWO}".encode(),
    "joined without a newline": f"{HEADER}\n{ONE}{HEADER}\n{TWO}\n".encode(),
    "mark": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.encode("utf-16"),
    "crlf, blank rows and a title": f"Run 3\n\n{TEXT},,,\n".replace("\n", "\r\n").encode(),
    "semicolons": respelled(";").replace("1.50", "1,50").encode(),
    "tabs": respelled("\t").encode(),
    "older header": TEXT.replace(",custom_counts", "").replace(",\n", "\n").encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_statistics_as_people_keep_them(tmp_path, form):
    (tmp_path / "s.csv").write_bytes(FORMS[form])
    assert majorana.read_stats(tmp_path / "s.csv") == TASKS


@pytest.mark.filterwarnings("ignore:The last line")
def test_a_line_torn_anywhere_is_never_misread(tmp_path):
    last = task(p=0.02, counts={"judged": 1000})
    for end in range(len(last.to_csv_line())):
        (tmp_path / "s.csv").write_text(f"{HEADER}\n{ONE}\n{last.to_csv_line()[:end]}")
        assert majorana.read_stats(tmp_path / "s.csv") in ([TASKS[0]], TASKS)


@pytest.mark.parametrize(
    "text, message", [(TEXT.replace("1000", "1.000"), "line 2"), (HEADER, "no rows"), ("a,b", "not a")]
)
def test_unusable_files_get_a_message(tmp_path, capsys, text, message):
    (tmp_path / "s.csv").write_text(text)
    assert cli("plot", tmp_path / "s.csv", "--out", tmp_path / "s.png") == 2
    assert message in capsys.readouterr().err


def test_a_legacy_code_page_is_not_guessed(tmp_path):
    (tmp_path / "s.csv").write_text(TEXT.replace("tlv", "té"), encoding="cp1252")
    with pytest.raises(majorana.InputError, match="line 2: it is not UTF-8"):
        majorana.read_stats(tmp_path / "s.csv")


def test_other_peoples_statistics(tmp_path):
    path = real("chromobius-stats.csv")
    assert majorana.read_stats(path) == sinter.read_stats_from_csv_files(path)
    flags = "--filter c=midout_color_code_488_X p=0.001 --x d --ignore q --per round --out"
    assert cli("plot", path, flags, tmp_path / "s.pdf") == 0


def test_an_extra_column_is_ignored():
    (stats,) = majorana.read_stats(ROOT / "tests/faults/remarks-column.csv")
    assert (stats.shots, stats.errors, stats.json_metadata["L"]) == (100, 7, 5)


def test_rows_of_one_task_add_up(tmp_path):
    row = task(7, counts={"judged": 1000, "failed": 9}).to_csv_line()
    (tmp_path / "s.csv").write_text(f"{HEADER}\n{row}\n{row}\n")
    (stats,) = majorana.read_stats(tmp_path / "s.csv")
    assert (stats.shots, stats.errors, stats.custom_counts) == (2000, 14, {"judged": 2000, "failed": 18})


@pytest.mark.parametrize(
    "row, message",
    [
        ("10,6,5,1,tlv,id,{},", "more errors and discards"),
        ("10,1,0,1,tlv,id,{},,extra", "fields"),
        ("10,1,0,1,tlv", "fields"),
        ("10,1,0,1,tlv,id,{},[1]", "names to counts"),
        ('10,1,0,1,tlv,id,{},"{""failed"":-1}"', "names to counts"),
        ('10,1,0,1,tlv,id,{},"{""failed"":0.5}"', "names to counts"),
        ("10,1,0,1,tlv,id,{,", "not JSON"),
    ],
)
def test_a_bad_row_is_refused_with_its_line(tmp_path, row, message):
    (tmp_path / "s.csv").write_text(f"{HEADER}\n{row}\n{ONE}\n")
    with pytest.raises(majorana.InputError, match=f"line 2: .*{message}"):
        majorana.read_stats(tmp_path / "s.csv")
