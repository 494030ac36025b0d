"""What each driver's write loop does with the rows of its tables, as read from its code.

A register table is an array that holds both indices and values. An array of values alone, whose
indices are in the code (ov9650's gamma curve, vgxy61's firmware), is none. What a loop does besides
is left out: rdacm21's pause after each row, the rows that ov5640 and ov9640 adjust at run time, and
the page or pointer writes that reach an index (gc0308, noon010pc30, rj54n1cb0c, sr030pc30, s5*).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

WIDTHS = {
    "8/8": "gc2145 ov02a10 ov08d10 ov2640 ov7640 ov7670 ov7740 ov9640 ov9650",
    "8/16": "mt9m001 mt9v011",
    "16/8": """ccs-quirk et8ek8_mode gc0308 gc05a2 gc08a3 imx208 imx214 imx219 imx258 imx274 imx283 imx290 imx296
        imx319 imx334 imx335 imx355 imx412 imx415 noon010pc30 og01a1b ov01a10 ov08x40 ov13858 ov13b10 ov2659
        ov2680 ov2685 ov2740 ov4689 ov5640 ov5645 ov5647 ov5648 ov5670 ov5675 ov5693 ov5695 ov64a40 ov7251
        ov8856 ov8858 ov8865 ov9282 ov9734 rdacm20 rdacm21 rj54n1cb0c sr030pc30""",
    "16/16": "ar0521 hi556 hi846 hi847 mt9m114 s5k5baf s5k6aa",
    "32/16": "s5c73m3-core",
}
# The index that ends a table, the index and value that do so together, and the index that waits.
END_INDEX = {
    "imx214": 1, "imx274": 1, "ov2659": 0, "ov9650": 0xFF, "noon010pc30": 0xFFFF, "ov2685": 0xFFFF,
    "ov5695": 0xFFFF, "ov8858": 0xFFFF, "s5k6aa": 0xFFFF, "sr030pc30": 0xFFFF,
}
END_PAIR = {"ov2640": (0xFF, 0xFF), "ov7670": (0xFF, 0xFF)}
WAIT_INDEX = {"imx214": 0, "imx274": 0}

# A struct is a row if it has a member of each of the first two kinds, and none but these.
INDEX = {"addr", "address", "reg", "reg_addr", "reg_num"}
VALUE = {"data", "def", "val", "value"}
EXTRA = {"delay_ms", "delay_us", "mask", "type"}
# The tables that are no arrays of such structs.
OTHER_TABLES = {
    ("ar0521", "initial_regs"), ("ar0521", "pll_regs"), ("s5k5baf", "nseq_clk_cfg"),
    ("s5c73m3-core", "regs"), ("s5c73m3-core", "boot_regs"),
}


@dataclass
class Table:
    file: str
    name: str  # The variable's.
    path: str  # From the variable down to the rows.
    widths: str
    writes: list[str] | None  # None if the rows depend on run-time values.
    terminator: str | None  # The row that ends it, as the write that it is not.


class Loop:
    """One table's rows, as the lines that `--writes` should print."""

    def __init__(self, driver: str, widths: str) -> None:
        self.driver = driver
        self.index_bytes, self.data_bytes = (int(bits) // 8 for bits in widths.split("/"))
        self.lines: list[str] = []
        self.terminator: str | None = None

    def line(self, index: int, data: bytes, suffix: str = "") -> str:
        return f"0x{index:0{2 * self.index_bytes}X}{suffix}=0x{data.hex().upper()}"

    def burst(self, index: int, data: bytes) -> None:
        assert data, f"{self.driver}: a write of no width"
        for at in range(0, len(data), self.data_bytes):
            unit = data[at : at + self.data_bytes]
            self.lines.append(self.line(index + at, unit, "/8" if len(unit) < self.data_bytes else ""))

    def write(self, index: int, value: int, size: int, little: bool = False) -> None:
        self.burst(index, (value % 256**size).to_bytes(size, "little" if little else "big"))

    def sleep(self, microseconds: int) -> None:
        if microseconds:
            self.lines.append(f"sleep {microseconds}us")

    def structs(self, kind: str, rows: list[dict[str, int]]) -> None:
        for row in rows:
            (index,), (value,) = ([row[name] for name in row if name in names] for names in (INDEX, VALUE))
            assert not row.get("mask"), f"{self.driver}: a mask column that is in use"
            if kind == "cci_reg_sequence":
                self.write(index & 0xFFFF, value, index >> 16 & 15, little=bool(index >> 20 & 1))
            elif self.driver in ("imx296", "ov5693"):  # The second until it took up CCI.
                self.write(index & 0xFFFF, value, index >> 16 & 3, little=self.driver == "imx296")
            elif kind == "et8ek8_reg":
                if row["type"] == 0xFF:
                    return
                if row["type"] == 100:
                    self.sleep(value * 1000)
                else:
                    self.write(index, value, row["type"], little=True)
            elif index == END_INDEX.get(self.driver) or (index, value) == END_PAIR.get(self.driver):
                self.terminator = self.line(index, value.to_bytes(self.data_bytes, "big"))
                return
            elif index == WAIT_INDEX.get(self.driver):
                self.sleep(value * 1000)
            else:
                self.write(index, value, self.data_bytes)
            self.sleep(row.get("delay_ms", 0) * 1000 + row.get("delay_us", 0))

    def other(self, rows: list[Any]) -> None:
        if self.driver == "ar0521":  # Bursts of big-endian words, of which the first is the index.
            for row in rows:
                message = b"".join(word.to_bytes(2, "little") for word in row["data"]["rows"][: row["count"]])
                self.burst(int.from_bytes(message[:2], "big"), message[2:])
        elif self.driver == "s5k5baf":  # A count, then that many words: an index and its values.
            while count := rows[0]:
                self.burst(rows[1], b"".join(word.to_bytes(2, "big") for word in rows[2 : count + 1]))
                rows = rows[count + 1 :]
        else:
            for row in rows:
                self.write(row["rows"][0], row["rows"][1], self.data_bytes)


def is_row(members: Any) -> bool:
    names = set(members) if isinstance(members, (dict, list)) else set()
    return bool(names & INDEX and names & VALUE) and names <= INDEX | VALUE | EXTRA


def arrays_of_rows(value: Any, path: str) -> Iterator[tuple[str, dict[str, Any]]]:
    if not isinstance(value, dict):
        return
    if "[]" not in value:
        for member, inner in value.items():
            yield from arrays_of_rows(inner, f"{path}.{member}")
    elif value["rows"] and is_row(value["rows"][0]):
        yield path, value
    else:
        for at, inner in enumerate(value["rows"]):
            yield from arrays_of_rows(inner, f"{path}[{at}]")


def widths_of(file: str) -> str | None:
    return next((widths for widths, drivers in WIDTHS.items() if Path(file).stem in drivers.split()), None)


def tables(file: str, variables: list[dict[str, Any]]) -> Iterator[Table]:
    driver, widths = Path(file).stem, widths_of(file)
    for variable in variables:
        name, value = variable["name"], variable.get("value")
        other = (driver, name) in OTHER_TABLES
        whole = other or is_row(variable.get("automatic"))
        for path, array in [(name, value)] if whole else arrays_of_rows(value, name):
            assert widths, f"{file} has the table {name}: read its write loop, and add it to drivers.py"
            loop = Loop(driver, widths)
            if array and other:
                loop.other(array["rows"])
            elif array:
                loop.structs(array["[]"], array["rows"])
            yield Table(file, name, path, widths, loop.lines if array else None, loop.terminator)
