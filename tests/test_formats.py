"""Files as people and tools write them, and files that must be refused."""

import bz2
import gzip
import lzma

import pytest
from harness import refusal, solve_file

# min 10 x + 20 y, with x >= 1, x + y >= 2, and [5y - 3, 2y; 2y, 6y - 4] semidefinite: the optimum is 30.
HEADER = "2\n2\n-2 2\n10 20\n"
BODY = "0 1 1 1 1\n0 1 2 2 2\n0 2 1 1 3\n0 2 2 2 4\n"
BODY += "1 1 1 1 1\n1 1 2 2 1\n2 1 2 2 1\n2 2 1 1 5\n2 2 1 2 2\n2 2 2 2 6\n"
SPARSE = HEADER + BODY
DENSE = HEADER + "1 2\n3 0\n0 4\n1 1\n0 0\n0 0\n0 1\n5 2\n2 6\n"
CBF = (
    "VER\n1\n\nOBJSENSE\nMIN\n\nVAR\n2 1\nF 2\n\nPSDCON\n1\n2\n\nCON\n2 1\nL+ 2\n\n"
    "OBJACOORD\n2\n0 10\n1 20\n\n"
    "ACOORD\n3\n0 0 1\n1 0 1\n1 1 1\n\nBCOORD\n2\n0 -1\n1 -2\n\n"
    "HCOORD\n3\n0 1 0 0 5\n0 1 1 0 2\n0 1 1 1 6\n\nDCOORD\n2\n0 0 0 -3\n0 1 1 -4\n"
)
FORMATS = {"sparse": SPARSE, "dense": DENSE, "cbf": CBF}


def optimum_of(folder, content, *flags):
    path = folder / "misleading.png"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return solve_file(path, *flags).result["primal_objective"]


SAVINGS = {
    "plain": lambda text: text,
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "tabs": lambda text: text.replace(" ", "\t"),
    "no final newline": str.rstrip,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: ("# é\n" + text).encode("utf-16"),
    "utf-16, big end first": lambda text: ("\ufeff" + text).encode("utf-16-be"),
    "utf-16, a pair across two reads": lambda text: ("# " + "😀" * 70000 + "\n" + text).encode("utf-16"),
    "utf-32": lambda text: text.encode("utf-32"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "comments": lambda text: text.replace("\n", "\n\n# note\n"),
    "a padded comment": lambda text: "# title\0\0\n" + text,
    "fortran": lambda text: text.replace(" 20\n", " +0.2D+02\n"),
    "long decimals": lambda text: text.replace(" 20\n", " 19." + "9" * 70 + "\n"),
}


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("name", FORMATS)
def test_every_format_however_it_is_saved(tmp_path, name, saving):
    assert optimum_of(tmp_path, SAVINGS[saving](FORMATS[name])) == pytest.approx(30)


@pytest.mark.parametrize(
    "text",
    [
        'A title\n"quoted\n* starred\n2 = mDIM\n2=nBLOCK\n(-2, 2) = bLOCKsTRUCT\n{+10., .2e2}\n' + BODY,
        "2\n2\n-2\n2\n10\n20\n" + BODY,
        "2\n2\n-2 2\n10" + " " * 600000 + "20\n" + BODY,
        HEADER + "".join(reversed(BODY.replace("2 2 1 2 2", "2 2 2 1 2 * mirrored").splitlines(True))),
        SPARSE + "1 2 1 2 0\n1 1 1 2 -0.0\n",
        "2\n3\n-2 2 0\n10 20\n" + BODY,
        SPARSE.replace("-2 2", "-2 2 (1 diagonal)").replace("10 20", "10 20 2 costs"),
        SPARSE.replace("-2 2", "-2 2 (4)"),
        CBF.replace("VER\n1", "VER\n4"),
        CBF.replace("PSDCON\n1\n2", "PSDVAR\n1\n0\nPSDCON\n2\n2\n0"),
        HEADER + "{ {1, 2} { {3, 0}, {0, 4} } }\n{ {1,1} {{0,0},{0,0}} }\n{{0,1}\n{{5,2},\n{2,6}}}",
        SPARSE.replace("2 2 1 2 2", "2 2 2 1 (1.2-1.6e0j)"),
    ],
    ids=[
        "punctuation",
        "wrapped",
        "long line",
        "unsorted",
        "zeros",
        "empty block",
        "remarks",
        "digit",
        "cbf 4",
        "order 0",
        "braces",
        "complex",
    ],
)
def test_sdpa_as_people_write_it(tmp_path, text):
    assert optimum_of(tmp_path, text) == pytest.approx(30)


@pytest.mark.parametrize("name", ["sparse", "cbf"])
def test_duplicates_on_request(tmp_path, name):
    def repeated(first, second):
        if name == "sparse":
            return SPARSE.replace("0 1 1 1 1\n", f"0 1 1 1 {first}\n") + f"0 1 1 1 {second}\n"
        return CBF.replace("BCOORD\n2\n0 -1", f"BCOORD\n3\n0 {-first}\n0 {-second}")

    for form in ("primal", "dual"):
        assert optimum_of(tmp_path, repeated(3, -2), "--duplicates", "sum", "--form", form) == pytest.approx(
            30
        )
        assert optimum_of(tmp_path, repeated(7, 1), "--duplicates", "last", "--form", form) == pytest.approx(
            30
        )


BROKEN = [
    ("", 1, "ends before the number of constraints"),
    (
        SPARSE + "2 2 2 1 7\n",
        15,
        "already given on line 13; remove one, or run the sdpmpi command with --duplicates",
    ),
    (SPARSE + "1 2 1 1 1,5\n", 15, "decimal commas"),
    (SPARSE.replace("10 20", "10,5 20,5"), 4, "decimal commas"),
    (SPARSE + "1 2 1 1 NaN\n", 15, "not finite"),
    (SPARSE + "1 2 1 1 1e999\n", 15, "not finite"),
    (SPARSE + "1 2 1 1 *******\n", 15, "not a number"),
    (SPARSE + "1 2 0 1 1\n", 15, "counting starts at 1"),
    (SPARSE + "1 2 1 3 1\n", 15, "the column 3 is outside"),
    (SPARSE + "3 2 1 1 1\n", 15, "the matrix number 3"),
    (SPARSE + "1 1 1 2 1\n", 15, "off the diagonal"),
    (SPARSE + "1 2 1 1 1+1j\n", 15, "must be real"),
    (SPARSE[:-3], 14, "5 fields"),
    (SPARSE + "*INTEGER\n*1\n", 15, "integer variables"),
    (SPARSE + "1 3 1 1 1\n*INTEGER\n*1\n", 15, "the block number 3 is outside"),
    (SPARSE.replace("10 20\n", "10 20 "), 4, "expected 2 costs, but found 7"),
    (SPARSE.replace("10 20\n", ""), 4, "expected 2 costs, but found 5"),
    (DENSE.replace("10 20", "10 20 30"), 4, "expected 2 costs, but found 3"),
    (SPARSE.replace("-2 2", "-2 2 2"), 3, "expected 2 block sizes, but found 3"),
    (CBF.replace("L+ 2", "ONENORM 2"), 17, "'ONENORM' is not a cone that"),
    (SPARSE.replace("10 20", "10"), 4, "expected 2 costs, but found 1"),
    (SPARSE.replace("-2 2", "-2 2000000000"), 3, "outside the limits"),
    ("3000000000\n1\n1\n", 1, "outside the range"),
    (DENSE.replace("2 6", "3 6"), 13, "not symmetric"),
    (DENSE[:-2], 13, "ends inside a matrix"),
    (DENSE + "1\n", 14, "more numbers"),
    (CBF.replace("F 2", "EXP 2"), 9, "exponential cone"),
    (CBF.replace("F 2", "@0:POW 2"), 9, "power cone"),
    (CBF.replace("F 2", "F 2\nINT\n1\n0"), 11, "integer variables"),
    (CBF.replace("F 2", "F 1"), 9, "declares 2"),
    (CBF.replace("0 1 1 0 2", "0 1 0 0 2"), 38, "already given on line 37"),
    (CBF.replace("1 20", "0 20"), 22, "already given on line 21"),
    (CBF.replace("1 20", "2 20"), 22, "the variable 2 is outside"),
    (CBF.replace("1 20", "1 inf"), 22, "not finite"),
    (CBF.replace("0 1 1 0 2", "0 1 1 0 2,5"), 38, "decimal commas"),
    (CBF.replace("PSDCON\n1\n2", "PSDCON\n1\n2 O"), 13, "exceptional block of order 2"),
    (CBF[:-9], 43, "ends inside DCOORD"),
    (CBF + "VAR\n1 1\nF 1\n", 45, "given twice"),
    (CBF + "CHANGE\nOBJACOORD\n1\n0 5\n", 45, "sequence of problems"),
    (
        "# Created by Octave 8.4.0\n# name: A\n# type: matrix\n# rows: 1\n# columns: 2\n 1 1\n",
        1,
        "Octave's text",
    ),
    (SPARSE[: SPARSE.index("\n2 1 ")], 10, "may be cut short: no entry is in a matrix after number 1 of 2"),
    (
        HEADER + "0 1 1 1 1\n1 1 1 1 1\n2 1 2 2 1",
        7,
        "may be cut short: no entry is in a block after number 1 of 2",
    ),
    (CBF.replace("VER\n1", "VER\n7"), 2, "version 7"),
]


@pytest.mark.parametrize("text, line, cause", BROKEN, ids=[f"{i} {case[2]}" for i, case in enumerate(BROKEN)])
def test_broken_files(tmp_path, text, line, cause):
    (tmp_path / "bad").write_text(text)
    message = refusal(tmp_path / "bad")
    assert f"bad:{line}: " in message and cause in message


@pytest.mark.parametrize(
    "content, cause",
    [
        (SPARSE.encode("utf-16-le"), "bad:1: this is not text"),
        (lzma.compress(SPARSE.encode()), "bad:1: this is not text"),
        (bz2.compress(SPARSE.encode()), "bad:1: this is not text"),
        (SPARSE.encode("utf-16")[:-3], "bad:14: the text is cut short"),
    ],
    ids=["no mark", "xz", "bzip2", "half a character"],
)
def test_what_is_not_text(tmp_path, content, cause):
    (tmp_path / "bad").write_bytes(content)
    assert cause in refusal(tmp_path / "bad")


@pytest.mark.parametrize("ranks", [1, 3])
def test_fault_deep_in_a_long_file(tmp_path, ranks):
    """By then every rank has been dealt entries."""
    text = "1\n1\n-100000\n1\n" + "".join(f"1 1 {i} {i} 1\n" for i in range(1, 100001))
    (tmp_path / "bad").write_text(text + "1 1 90000 90000 2\n")
    assert "bad:100005: " in refusal(tmp_path / "bad", ranks=ranks)
    (tmp_path / "bad").write_bytes(gzip.compress(text.encode())[:-3000])
    assert "gzip stream is cut short" in refusal(tmp_path / "bad", ranks=ranks)


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_long_file_that_is_cut_short(tmp_path, ranks):
    m = 40000
    text = f"{m}\n1\n-{m}\n{'1 ' * m}\n" + "".join(f"{i} 1 {i} {i} 1.25\n" for i in range(1, m + 1))
    end = text.index("\n30001 ")
    (tmp_path / "bad").write_text(text[: end - 1])
    assert "bad:30004: the file may be cut short" in refusal(tmp_path / "bad", ranks=ranks)
    (tmp_path / "bad").write_text(text[: end + 1])
    assert (
        "bad:30004: the file may be cut short" in solve_file(tmp_path / "bad", "--dry-run", ranks=ranks).log
    )


def test_surplus_costs_are_left_with_a_warning(tmp_path):
    (tmp_path / "p").write_text(SPARSE.replace("10 20", "10.0 20.0 1.0 1.0 1.0"))
    run = solve_file(tmp_path / "p")
    assert "p:4: taking the first 2 of these 5 costs" in run.log
    assert run.result["primal_objective"] == pytest.approx(30)


@pytest.mark.parametrize("form", ["primal", "dual"])
def test_matrices_of_order_zero_in_either_form(tmp_path, form):
    text = CBF.replace("PSDCON\n1\n2", "PSDVAR\n1\n0\nPSDCON\n2\n2\n0")
    assert optimum_of(tmp_path, text, "--form", form) == pytest.approx(30)


@pytest.mark.parametrize("name, words", [("sparse", "min c'x with sum x_i F_i"), ("cbf", "the model as")])
def test_the_log_says_what_primal_means(tmp_path, name, words):
    (tmp_path / "p").write_text(FORMATS[name])
    assert f"\nprimal    {words}" in solve_file(tmp_path / "p").log
