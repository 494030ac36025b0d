"""Compiles the kernel's image-sensor drivers, and has gdb read their arrays out of the objects."""

import hashlib
import json
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from os import cpu_count
from pathlib import Path
from typing import Any

Variable = dict[str, Any]

HERE = Path(__file__).resolve().parent
DRIVERS = Path("drivers/media/i2c")
# EXPERT lets BUG be off: its assembly does not compile at -O0.
OPTIONS = """EXPERT 64BIT I2C OF PM GPIOLIB COMMON_CLK REGULATOR MEDIA_SUPPORT MEDIA_CAMERA_SUPPORT VIDEO_DEV
    MEDIA_CONTROLLER VIDEO_V4L2_SUBDEV_API VIDEO_CAMERA_SENSOR SPI""".split()


def run(*command: object, cwd: Path | None = None) -> str:
    done = subprocess.run([str(word) for word in command], cwd=cwd, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{done.stdout}{done.stderr}kernel: {command[0]} failed")
    return done.stdout


def menu_entries(source: Path) -> list[str]:
    """The options in Kconfig's camera sensor menu."""
    menu = (source / DRIVERS / "Kconfig").read_text().split("\nif VIDEO_CAMERA_SENSOR\n")[1].split("\nendif")[0]
    for included in re.findall(r'^source "(.*)"', menu, re.M):
        menu += "\n" + (source / included).read_text()
    return re.findall(r'^config (\w+)\n(?:\t.*\n)*?\ttristate "', menu, re.M)


def sensor_files(source: Path) -> list[str]:
    """The C files that those options build."""
    folder, entries = source / DRIVERS, menu_entries(source)
    files: list[Path] = []
    for entry, target in re.findall(r"^obj-\$\(CONFIG_(\w+)\)\s*\+= (\S+)", (folder / "Makefile").read_text(), re.M):
        if entry in entries:
            files += (folder / target).glob("*.c") if target.endswith("/") else [folder / f"{target[:-2]}.c"]
    # Debian removes vs6624.c, but not its option.
    return sorted(str(file.relative_to(folder)) for file in files if file.exists())


def prepare(source: Path, build: Path) -> list[str]:
    """Generates the kernel's headers, and returns the flags that compile a driver with them."""
    if not (build / "prepared").exists():
        build.mkdir(parents=True, exist_ok=True)
        (build / "wanted").write_text("".join(f"CONFIG_{option}=y\n" for option in OPTIONS + menu_entries(source)))
        make = ("make", "-s", "-C", source, f"O={build}", "ARCH=x86_64")
        run(*make, f"KCONFIG_ALLCONFIG={build}/wanted", "allnoconfig")
        run(*make, f"-j{cpu_count()}", "prepare")
        (build / "prepared").touch()
    folders = ["arch/x86/include", "include", "arch/x86/include/uapi", "include/uapi"]
    generated = ["arch/x86/include/generated", "include", "arch/x86/include/generated/uapi", "include/generated/uapi"]
    return [
        *"-std=gnu11 -nostdinc -w -fno-pie -fshort-wchar -funsigned-char -D__KERNEL__".split(),
        *"-g -O0 -fkeep-static-consts".split(),  # Keeps every static variable, used or not.
        '-DKBUILD_MODNAME="m"', '-DKBUILD_MODFILE="m"', '-DKBUILD_BASENAME="m"', "-D__KBUILD_MODNAME=m",
        *(f"-I{source / folder}" for folder in folders),
        *(f"-I{build / folder}" for folder in generated),
        *(f"-include{source}/include/linux/{header}.h" for header in ("kconfig", "compiler_types")),
    ]


def dump(path: Path, stem: Path, flags: list[str]) -> list[Variable]:
    run("gcc", *flags, "-c", path, "-o", f"{stem}.o")
    run("ld", "-e0", "--unresolved-symbols=ignore-all", f"{stem}.o", "-o", f"{stem}.elf")
    found: list[Variable] = json.loads(run("gdb", "-batch", "-nx", "-x", HERE / "gdb_dump.py", f"{stem}.elf"))
    return found


def compile_driver(path: Path, build: Path, flags: list[str]) -> list[Variable]:
    """An array of structs on the stack is in no section, so a copy of the driver makes it static.

    gcc refuses that where the rows depend on run-time values, and the array stays "automatic".
    """
    found = dump(path, build / path.stem, flags)
    for at, variable in enumerate(found):
        lines = path.read_text().split("\n")
        line = lines[variable["line"] - 1] if "automatic" in variable else ""
        if re.search(r"\bstruct\b.*=", line):
            lines[variable["line"] - 1] = f"static {line}"
            copy = build / path.name
            copy.write_text(f'#line 1 "{path}"\n' + "\n".join(lines))
            beside = [*flags, f"-I{path.parent}"]
            if subprocess.run(["gcc", *beside, "-fsyntax-only", copy], capture_output=True).returncode == 0:
                again = dump(copy, build / path.stem, beside)
                (found[at],) = (v for v in again if (v["name"], v["line"]) == (variable["name"], variable["line"]))
    return found


def variables(source: Path, cache: Path) -> dict[str, list[Variable]]:
    """For each driver's file, what gdb_dump.py says of its variables."""
    build = cache / hashlib.sha256(bytes(source) + (source / "Makefile").read_bytes()).hexdigest()[:12]
    flags = prepare(source, build)
    recipe = Path(__file__).read_bytes() + (HERE / "gdb_dump.py").read_bytes()

    def cached(file: str) -> list[Variable]:
        path = source / DRIVERS / file
        answer = build / f"{path.stem}-{hashlib.sha256(recipe + path.read_bytes()).hexdigest()[:12]}.json"
        if not answer.exists():
            answer.write_text(json.dumps(compile_driver(path, build, flags)))
        found: list[Variable] = json.loads(answer.read_text())
        return found

    files = sensor_files(source)
    with ThreadPoolExecutor(cpu_count()) as pool:
        return dict(zip(files, pool.map(cached, files)))
