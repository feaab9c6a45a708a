"""Excel, MAT and WAV files, and their limits.

files/ holds the first 40 samples of the base mode, as xlwt (with a date for each second) and
hdf5storage write them.
"""

import resource
import struct
import sys
import unittest
import wave
import zipfile
import zlib
from pathlib import Path

from harness import ProgramTest, base_rows, csv_rows, main

FILES = Path(__file__).resolve().parent / "files"
ROWS = base_rows()


def element(kind, data):
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def mat_array(name, shape, values):
    """A matrix of doubles in a MAT file of version 5, given column by column."""
    head = element(6, struct.pack("<II", 6, 0)) + element(5, struct.pack("<2i", *shape))
    data = element(9, struct.pack(f"<{len(values)}d", *values))
    return element(14, head + element(1, name.encode()) + data)


def mat_file(*arrays):
    packed = b"".join(struct.pack("<II", 15, len(z)) + z for z in map(zlib.compress, arrays))
    return b"MATLAB 5.0 MAT-file".ljust(124) + b"\x00\x01IM" + packed


def sheet_xml(rows):
    """Text, numbers, and (days,) for a date."""

    def cell(value):
        if isinstance(value, str):
            return f'<c t="inlineStr"><is><t>{value}</t></is></c>'
        if isinstance(value, tuple):
            return f'<c s="1"><v>{value[0]!r}</v></c>'
        return f"<c><v>{value!r}</v></c>"

    body = "".join(f"<row>{''.join(map(cell, row))}</row>" for row in rows)
    return f"<worksheet><sheetData>{body}</sheetData></worksheet>"


class Formats(ProgramTest):
    def need(self, name):
        """Skips the test in a build that lacks the format's library, and says so."""
        try:
            self.refuses(1, "was built without", "info", name)
        except AssertionError:
            return name
        raise unittest.SkipTest(f"built without the library for {name}")

    def workbook(self, sheets):
        links = "".join(
            f'<Relationship Id="{name}" Type="x/worksheet" Target="{name}.xml"/>' for name in sheets
        )
        entries = "".join(f'<sheet name="{name}" id="{name}"/>' for name in sheets)
        with zipfile.ZipFile(self.folder / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as book:
            book.writestr("xl/workbook.xml", f"<workbook><sheets>{entries}</sheets></workbook>")
            book.writestr(
                "xl/_rels/workbook.xml.rels",
                f'<all>{links}<Relationship Type="x/styles" Target="styles.xml"/></all>',
            )
            styles = '<s><cellXfs><xf numFmtId="0"/><xf numFmtId="22"/></cellXfs></s>'
            book.writestr("xl/styles.xml", styles)
            for name, rows in sheets.items():
                book.writestr(f"xl/{name}.xml", sheet_xml(rows))
        return self.need("a.xlsx")

    def holds(self, names, period, count, *arguments, tolerance=1e-12):
        info = self.json("info", *arguments, "--save-samples", "out.csv")
        self.assertEqual([channel["name"] for channel in info["channels"]], names)
        self.near(info["sample_period"], period, 1e-9 * period)
        samples = csv_rows(self.read("out.csv"))
        self.assertEqual(len(samples), count)
        for sample, row in zip(samples, ROWS):
            for cell, value in zip(list(sample.values())[-2:], row[1:]):
                self.near(cell, value, tolerance)
        return info

    def refused_within_a_gigabyte(self, cause, name, data):
        def cap():
            if sys.platform == "linux":
                resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9))

        (self.folder / name).write_bytes(data)
        self.refuses(1, cause, "info", name, preexec_fn=cap)

    def test_xlsx(self):
        dated = [[(45000 + t / 86400,), x, y] for t, x, y in ROWS]
        table = [["A title"], [], ["time", "x", "y"], ["", "mm", "mm"], *dated]
        other = [["t", "a", "b"], *ROWS]
        name = self.workbook({"About": [["gain", 3]], "Run": table, "Other": other})
        info = self.holds(["x", "y"], 0.05, 400, name)
        self.assertEqual((info["origin"], info["channels"][0]["unit"]), (1678838400, "mm"))
        self.holds(["a", "b"], 0.05, 400, name, "--sheet", "Other")
        self.refuses(2, '"About", "Run"', "info", name, "--sheet", "absent")

        whole = self.read(name)
        self.refused_within_a_gigabyte("truncated", "cut.xlsx", whole[: len(whole) // 2])
        # The size of the sheet, in the archive's directory.
        at = whole.rindex(b"xl/Run.xml") - 22
        for size, cause in ((4 * 10**9, "--max-values"), (100, "corrupt")):
            claim = whole[:at] + struct.pack("<I", size) + whole[at + 4 :]
            self.refused_within_a_gigabyte(cause, "large.xlsx", claim)

    def test_xls(self):
        path = self.need(FILES / "ringdown.xls")
        self.holds(["x", "y"], 1, 40, path)
        self.refused_within_a_gigabyte("truncated", "cut.xls", path.read_bytes()[:6000])

    def test_mat_5(self):
        times, x, y = zip(*ROWS)
        by_rows = [value for pair in zip(x, y) for value in pair]
        whole = mat_file(
            mat_array("gain", (1, 3), (1, 2, 3)),
            mat_array("t", (1, 400), times),
            mat_array("tall", (400, 2), x + y),
            mat_array("wide", (2, 400), by_rows),
        )
        (self.folder / "a.mat").write_bytes(whole)
        self.holds(["tall(1)", "tall(2)"], 0.05, 400, self.need("a.mat"))
        self.holds(["wide(1)", "wide(2)"], 0.05, 400, "a.mat", "--channels", "wide", "--time", "t")
        self.refused_within_a_gigabyte("truncated", "cut.mat", whole[:-100])
        large = mat_file(mat_array("x", (4 * 10**8, 1), x))
        self.refused_within_a_gigabyte("--max-values", "large.mat", large)

    def test_mat_7_3(self):
        path = self.need(FILES / "ringdown_v73.mat")
        self.holds(["run.xy(1)", "run.xy(2)"], 0.05, 40, path)
        self.refused_within_a_gigabyte("truncated", "cut.mat", path.read_bytes()[:6000])

    def test_wav(self):
        with wave.open(str(self.folder / "a.wav"), "wb") as sound:
            sound.setparams((2, 2, 8000, 0, "NONE", ""))
            for _, x, y in ROWS:
                sound.writeframes(struct.pack("<2h", round(32767 * x), round(32767 * y)))
        self.holds(["channel 1", "channel 2"], 1 / 8000, 400, self.need("a.wav"), tolerance=1e-4)
        self.refused_within_a_gigabyte("truncated", "cut.wav", self.read("a.wav")[:1000])


if __name__ == "__main__":
    main()
