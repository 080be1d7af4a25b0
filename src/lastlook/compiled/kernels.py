"""Runs Python functions as machine code, which is compiled on their first use and then stored."""

import ctypes
import hashlib
import os
import struct
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, Generic, ParamSpec

import llvmlite
import numpy as np
from llvmlite import binding

from lastlook.compiled.lanes import address

P = ParamSpec("P")
Signature = tuple[tuple[str, int], ...]
"""For each argument: an array's type and dimensions, "fixed" and its value, or "integer"."""
_TYPES = {np.dtype(name): name for name in ("int64", "float32", "float64")}
_loading = threading.Lock()


class Fixed(int):
    """An argument with few values. Each gets its own code, in which short loops are written out."""


class Kernel(Generic[P]):
    """Decorates a function of integers and C-ordered arrays, which writes its results to them.

    ``translation`` lists what it may contain. It runs without the interpreter lock, and checks no
    index. Its constants must be in its own module, since the stored code is renewed only when that
    file or this package changes. ``function`` is the Python original, which does check indices.
    """

    def __init__(self, function: Callable[P, None]) -> None:
        self.function = function
        # The file is read now, as an update may replace it before the first call.
        self._source = Path(function.__code__.co_filename).read_bytes()
        self._loaded: dict[Signature, Callable[[bytes], None]] = {}

    def __call__(self, *arguments: P.args, **_: P.kwargs) -> None:
        kinds: list[tuple[str, int]] = []
        addresses: list[int] = []
        words: list[Any] = []
        for each in arguments:
            if isinstance(each, np.ndarray):
                if not each.flags.c_contiguous:
                    raise ValueError(f"{self.function.__name__} needs arrays in C order")
                kinds.append((_TYPES[each.dtype], each.ndim))
                addresses.append(address(each))
                words += each.shape
            elif isinstance(each, Fixed):
                kinds.append(("fixed", int(each)))
            else:
                kinds.append(("integer", 0))
                words.append(each)
        if (signature := tuple(kinds)) not in self._loaded:
            with _loading:
                if signature not in self._loaded:
                    self._loaded[signature] = _load(self.function, self._source, signature)
        self._loaded[signature](struct.pack(f"{len(addresses)}Q{len(words)}q", *addresses, *words))


@cache
def _generator() -> tuple[Callable[[], Any], str]:
    """Return a maker of LLVM's code generators, and a description of LLVM and of the processor."""
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    processor, features = binding.get_host_cpu_name(), ""
    with suppress(RuntimeError):  # Some systems do not tell.
        features = binding.get_host_cpu_features().flatten()
    target = binding.Target.from_triple(binding.get_process_triple())
    make = partial(target.create_target_machine, processor, features, opt=3, jit=True)
    return make, f"{llvmlite.__version__} {target.triple} {processor} {features}"


def _folders(source: Path) -> Iterator[Path]:
    """Yield the places for stored code: beside Python's own, and else in the user's cache."""
    yield source.parent / "__pycache__"
    from platformdirs import user_cache_path

    yield user_cache_path("lastlook", appauthor=False)


def _load(
    function: Callable[..., None], source: bytes, signature: Signature
) -> Callable[[bytes], None]:
    generator, machine = _generator()
    path = Path(function.__code__.co_filename)
    kinds = hashlib.sha256(repr(signature).encode()).hexdigest()[:8]
    name = f"{function.__module__}.{function.__name__}.{kinds}"
    package = (each.read_bytes() for each in sorted(Path(__file__).parent.glob("*.py")))
    origin = b"".join([machine.encode(), source, *package])
    if (code := _stored(_folders(path), name, origin)) is None:
        code = _compile(function, source, signature, name)
        _store(_folders(path), name, origin, code)
    loader = binding.create_mcjit_compiler(binding.parse_assembly(""), generator())
    loader.add_object_file(binding.ObjectFileRef.from_data(code))
    loader.finalize_object()
    address = loader.get_function_address(name)
    loader.detach()  # It is never freed, since another thread may run its code even during exit.
    return ctypes.CFUNCTYPE(None, ctypes.c_char_p)(address)


def _compile(
    function: Callable[..., None], source: bytes, signature: Signature, name: str
) -> bytes:
    """Return the object file of a kernel, for this processor."""
    from lastlook.compiled.translation import translate

    generator = _generator()[0]()
    module = binding.parse_assembly(translate(function, source, signature, name))
    module.triple, module.data_layout = generator.triple, str(generator.target_data)
    module.verify()
    # Kernels use lanes where those pay. Longer code for their short loops would only be slower.
    options = binding.create_pipeline_tuning_options(2)
    options.loop_vectorization = options.loop_interleaving = False
    passes = binding.create_pass_builder(generator, options)
    passes.getModulePassManager().run(module, passes)
    return bytes(generator.emit_object(module))


def _digest(origin: bytes, code: bytes) -> bytes:
    return hashlib.sha256(origin + code).digest()


def _stored(folders: Iterator[Path], name: str, origin: bytes) -> bytes | None:
    """Return stored code, unless it is damaged, or is for other sources or another processor."""
    for folder in folders:
        with suppress(OSError):
            content = (folder / f"{name}.kernel").read_bytes()
            if content[:32] == _digest(origin, code := content[32:]):
                return code
    return None


def _store(folders: Iterator[Path], name: str, origin: bytes, code: bytes) -> None:
    """Write the code to the first folder that takes it. Without one, each run compiles."""
    for folder in folders:
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            (draft := folder / f"{name}.{os.getpid()}").write_bytes(_digest(origin, code) + code)
            draft.replace(folder / f"{name}.kernel")
            return
