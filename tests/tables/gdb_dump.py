"""Runs inside gdb: prints a linked driver's variables as JSON, with their types and values."""

import json
import subprocess
from collections.abc import Iterator
from typing import Any

import gdb

PROGRAM = gdb.current_progspace().filename
SYMBOLS = [line.split() for line in subprocess.check_output(["nm", "-S", PROGRAM], text=True).splitlines()]
SIZES = {int(words[0], 16): int(words[1], 16) for words in SYMBOLS if len(words) == 4}
LITERALS = {int(words[0], 16) for words in SYMBOLS if words[-1].startswith("__compound_literal")}


def array(first: gdb.Value, size: int) -> dict[str, Any]:
    kind = first.type.unqualified()
    rows = [plain(first.address[row]) for row in range(size // max(kind.sizeof, 1))]
    return {"[]": str(kind).removeprefix("const ").removeprefix("struct "), "rows": rows}


def plain(value: gdb.Value, end: int = 0) -> Any:
    """A number, a struct's members by name, or an array. `end` is where a flexible member stops."""
    kind = value.type.strip_typedefs()
    if kind.code == gdb.TYPE_CODE_ARRAY:
        return array(value[0], kind.sizeof or max(end - int(value.address), 0))
    if kind.code in (gdb.TYPE_CODE_STRUCT, gdb.TYPE_CODE_UNION):
        return {field.name or "": plain(value[field], end) for field in kind.fields()}
    if kind.code == gdb.TYPE_CODE_PTR:
        # Any other pointer leads to a variable with a name of its own.
        return array(value.dereference(), SIZES[int(value)]) if int(value) in LITERALS else None
    return int(value)


def symbols() -> Iterator[gdb.Symbol]:
    """Those of every scope: the file's, and each block that holds an instruction."""
    seen = set()
    for words in SYMBOLS:
        if len(words) == 4 and words[2] in "tT":
            for address in range(int(words[0], 16), int(words[0], 16) + int(words[1], 16)):
                block = gdb.block_for_pc(address)
                while block and (key := (block.start, block.end, *(s.name for s in block))) not in seen:
                    seen.add(key)
                    yield from block
                    block = block.superblock
        elif symbol := gdb.lookup_global_symbol(words[-1]) or gdb.lookup_static_symbol(words[-1]):
            yield symbol


found = {}
for symbol in symbols():
    if not symbol.is_variable or "drivers/media/i2c" not in symbol.symtab.filename:
        continue
    entry = {"name": symbol.name, "line": symbol.line}
    kind = symbol.type.strip_typedefs()
    if symbol.addr_class == gdb.SYMBOL_LOC_STATIC and kind.code in (gdb.TYPE_CODE_ARRAY, gdb.TYPE_CODE_STRUCT):
        start = int(symbol.value().address)
        entry["value"] = plain(symbol.value(), start + SIZES.get(start, 0))
    elif kind.code == gdb.TYPE_CODE_ARRAY:
        while kind.code == gdb.TYPE_CODE_ARRAY:
            kind = kind.target().strip_typedefs()
        # On the stack, so only the members of a row are known.
        entry["automatic"] = [field.name for field in kind.fields()] if kind.code == gdb.TYPE_CODE_STRUCT else []
    else:
        continue
    found[symbol.line, symbol.name] = entry
print(json.dumps([found[key] for key in sorted(found)]))
