"""Loads the kernel's machine code, which is compiled once and kept between runs.

Importing and starting Numba takes longer than most updates do, so only compiling imports it.
"""

import ctypes
import hashlib
import os
import struct
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import platformdirs

from epitide.kernel.call import RECORDS

_DIGEST_SIZE = hashlib.sha256().digest_size

_loading = threading.Lock()


def run_kernel(record: tuple[int, ...]) -> int:
    """Run the entry for this kind of record. It releases the GIL."""
    with _loading:
        entries, _ = _loaded()
    result = ctypes.c_int64()
    entries[type(record)](result, ctypes.c_int64(), struct.pack(f"{len(record)}q", *record))
    return result.value


def is_cached() -> bool:
    """Whether the kernel has been compiled on this machine before."""
    return _cached_code() is not None


@cache
def _loaded() -> tuple[dict[type, Callable[..., None]], Any]:
    """The entries, and the engine that owns their memory."""
    from llvmlite import binding as llvm

    code = _cached_code()
    if code is None:
        from epitide.kernel.building import object_code

        code = object_code(_target_machine())
        _keep(code)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target_machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    place = ctypes.POINTER(ctypes.c_int64)
    prototype = ctypes.CFUNCTYPE(None, place, place, ctypes.c_char_p)
    return {kind: prototype(engine.get_function_address(kind.__name__)) for kind in RECORDS}, engine


def _target_machine() -> Any:
    import llvmlite
    from llvmlite import binding as llvm

    if tuple(map(int, llvmlite.__version__.split(".")[:2])) < (0, 45):
        llvm.initialize()
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    triple, cpu, features = _processor()
    target = llvm.Target.from_triple(triple)
    relocation = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
    return target.create_target_machine(cpu, features, opt=3, reloc=relocation, jit=True)


@cache
def _processor() -> tuple[str, str, str]:
    """The triple, CPU and features to compile for. Numba's settings override the last two."""
    from llvmlite import binding as llvm

    cpu = os.environ.get("NUMBA_CPU_NAME") or llvm.get_host_cpu_name()
    features = ""
    if cpu != "generic":
        with suppress(RuntimeError):  # LLVM cannot list them on every system.
            features = llvm.get_host_cpu_features().flatten()
    return llvm.get_process_triple(), cpu, os.environ.get("NUMBA_CPU_FEATURES", features)


@cache
def _file_name() -> str:
    """It differs by processor, since the machines of a cluster may share a home folder."""
    import llvmlite

    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    version = hashlib.sha256(sources + f"{_processor()}{llvmlite.__version__}".encode())
    return f"kernel-{version.hexdigest()[:16]}.bin"


def _cache_files() -> list[Path]:
    roots = os.environ.get("NUMBA_CACHE_DIR"), platformdirs.user_cache_dir("epitide")
    return [Path(root, _file_name()) for root in roots if root]


def _cached_code() -> bytes | None:
    """A damaged file counts as none, since running it could crash the process."""
    for path in _cache_files():
        with suppress(OSError):
            content = path.read_bytes()
            if hashlib.sha256(content[_DIGEST_SIZE:]).digest() == content[:_DIGEST_SIZE]:
                return content[_DIGEST_SIZE:]
    return None


def _keep(code: bytes) -> None:
    """Write it whole to the first folder that allows it, if any does."""
    for path in _cache_files():
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=path.parent) as folder:
                draft = Path(folder, path.name)
                draft.write_bytes(hashlib.sha256(code).digest() + code)
                draft.replace(path)
            return
