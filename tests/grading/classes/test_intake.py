import tracemalloc
import unicodedata

import pytest

from course_tools.grading.intake import unpack as unpacking
from course_tools.grading.intake.owners import identify
from course_tools.grading.intake.unpack import unpack

TIME = "attempt_2030-01-31-09-00-00"


@pytest.fixture
def intake(tmp_path, zipped):
    def run(files, *, as_zip=True, students=(), file_mb=50):
        if not isinstance(files, dict):
            files = {name: name.encode() for name in files}
        source = tmp_path / ("export.zip" if as_zip else "export")
        if as_zip:
            source.write_bytes(zipped(files))
        for name, content in files.items() if not as_zip else ():
            (source / name).parent.mkdir(parents=True, exist_ok=True)
            (source / name).write_bytes(content)
        found = unpack([source], tmp_path / "out" / "copies", file_mb)
        return identify(found, students.__contains__, {"data.txt"})[0]

    return run


LAYOUTS = {
    "canvas": {
        "synthetica_101_5001_hw.ipynb": "synthetica (101)",
        "syntheticb_LATE_102_5002_hw_1_2_final-1.ipynb": "syntheticb (102)",
        "syntheticb_LATE_102_5003_plot.png": None,
        "syntheticc_103_text.html": "syntheticc (103)",
        "LATE_104_5004_hw.ipynb": "104",
        "105_5005_2030_hw.ipynb": "105",
    },
    "moodle": {
        "Synthétic A_11_assignsubmission_file_/hw.ipynb": "Synthétic A (11)",
        "Synthétic A_11_assignsubmission_onlinetext_/onlinetext.html": None,
        "Synthetic B_12_assignsubmission_file/b_1_2_hw.py": "Synthetic B (12)",
        "Participant_13_assignsubmission_file_hw.ipynb": "Participant (13)",
    },
    "blackboard": {
        f"gradebook_S1_Means_2030-02-01-09-00-00/{name}": student
        for name, student in {
            f"HW_1_a_one_{TIME}_hw.ipynb": "a_one",
            f"HW_1_a_one_{TIME}.txt": None,
            f"HW_1_two_{TIME}_hw_v2.ipynb": "two",
            f"HW_1_three_{TIME}.txt": "three",
        }.items()
    },
    "files": {
        "class/a.one.ipynb": "a.one",
        "class/B.IPYNB": "B",
        "class/c.pdf": "c",
        "class/gradebook.csv": None,
        "class/data.txt": None,
        "class/.DS_Store": None,
        "class/.ipynb_checkpoints/B-checkpoint.ipynb": None,
        "__MACOSX/class/._B.IPYNB": None,
    },
    "folders": {
        "a.one/work/hw.ipynb": "a.one",
        "a.one/data.csv": None,
        "b/draft_2030_01_31.ipynb": "b",
        "README.md": None,
    },
    "one student": {"a/hw.ipynb": "a"},
}


@pytest.mark.parametrize("as_zip", [True, False])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_file_goes_to_its_owner(intake, layout, as_zip):
    found = intake(list(LAYOUTS[layout]), as_zip=as_zip)
    expected = {name: owner for name, owner in LAYOUTS[layout].items() if owner}
    assert {one.file.name: one.owner.label for one in found} == expected
    assert all(one.file.copy.read_bytes() == one.file.name.encode() for one in found)
    assert all(one.late == ("LATE" in one.file.name) for one in found)


def test_a_folder_named_for_a_student_is_not_a_wrapper(intake):
    found = intake(["a/first.ipynb", "a/second.ipynb"], students={"a"})
    assert [one.owner.label for one in found] == ["a", "a"]


def test_a_renamed_notebook_is_preferred_and_exact_copies_count_once(intake):
    notebook = b'\xef\xbb\xbf{\n "cells": []}'
    found = intake({"a/hw.txt": notebook, "a/z": notebook, "a/hw.pdf": b"%PDF", "b.py": b"x"})
    assert [one.file.name for one in found] == ["a/hw.txt", "b.py"]


def test_decomposed_accents_are_composed(intake):
    (one,) = intake([unicodedata.normalize("NFD", "é.ipynb")])
    assert one.owner.label == "é"


def test_nested_zips_open_and_a_bad_one_costs_only_its_owner(intake, zipped):
    found = intake(
        {
            "a_1_100_w.zip": zipped({"w/hw.ipynb": b"1", "__MACOSX/w/._hw.ipynb": b"2"}),
            "b_2_200_w.zip": zipped({"hw.ipynb": b"1"})[:30],
            "c_3_300_w.zip": zipped({"1.zip": zipped({"2.zip": zipped({"hw.ipynb": b"1"})})}),
            "d_4_400_w.zip": zipped({f"{i}.py": b"" for i in range(1001)}),
            "e_5_500_w.zip": zipped({}),
            "f_6_600_w.ipynb": b" " * 3000,
        },
        file_mb=0.002,
    )
    words = ["", "cut short", "2 deep", "1,000 files", "empty", "over the limit"]
    assert [one.owner.name for one in found] == list("abcdef")
    assert found[0].file.problem == ""
    assert all(word in one.file.problem for word, one in zip(words, found, strict=True))


def test_a_damaged_entry_is_named(tmp_path, zipped):
    content = bytearray(zipped({"a.ipynb": b"0123456789" * 20, "b.ipynb": b"1"}))
    content[40] ^= 0xFF
    (tmp_path / "x.zip").write_bytes(content)
    first, second = unpack([tmp_path / "x.zip"], tmp_path / "copies", 50)
    assert "damaged" in first.problem
    assert not second.problem


def test_entries_cannot_land_outside_the_folder(intake, tmp_path):
    names = [
        "../../a.ipynb",
        f"{tmp_path}/b.ipynb",
        "..\\..\\c.ipynb",
        "C:/d.ipynb",
        "e/../../e.py",
    ]
    assert len(intake(names)) == len(names)
    files = {path for path in tmp_path.rglob("*") if path.is_file()} - {tmp_path / "export.zip"}
    assert {path.parent for path in files} == {tmp_path / "out" / "copies"}


def test_a_link_is_not_followed(tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "solutions.ipynb").write_bytes(b"secret")
    try:
        (tmp_path / "in" / "a.ipynb").symlink_to(tmp_path / "solutions.ipynb")
    except OSError:
        pytest.skip("This account cannot make links.")
    (file,) = unpack([tmp_path / "in"], tmp_path / "copies", 50)
    assert "link" in file.problem
    assert not file.copy.exists()


@pytest.mark.parametrize(
    ("limit", "value", "files"),
    [
        ("MOST_FILES", 3, dict.fromkeys("abcd", b"")),
        ("MOST_FILES", 1, dict.fromkeys("abcd", b"")),
        ("MOST_MEGABYTES", 1, {"a.py": bytes(2**20 + 1)}),
    ],
)
def test_an_export_over_a_limit_is_refused_before_unpacking(
    intake, tmp_path, monkeypatch, limit, value, files
):
    monkeypatch.setattr(unpacking, limit, value)
    with pytest.raises(ValueError, match="over the limit"):
        intake(files)
    assert not any((tmp_path / "out" / "copies").iterdir())


def test_memory_does_not_grow_with_the_submissions(tmp_path, zipped):
    source = tmp_path / "x.zip"
    source.write_bytes(zipped({f"{i}.ipynb": bytes(2**20) for i in range(30)}))
    tracemalloc.start()
    unpack([source], tmp_path / "copies", 50)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 6 * 2**20
