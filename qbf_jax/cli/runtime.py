"""Settings of the whole process, which the command line may make and the library may not."""

import os
import sys
from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from qbf_jax.export.cache import programs_folder


def start_jax(arguments: Namespace) -> None:
    """Keep compiled programs on disk. Without a writable folder, every run compiles anew."""
    import jax

    from qbf_jax.chains.programs import keep_programs_in

    is_declined = arguments.no_cache or os.environ.get("JAX_COMPILATION_CACHE_DIR")
    folder, obstacle = (None, "") if is_declined else programs_folder()
    keep_programs_in(folder)
    if obstacle:
        arguments.no_cache = True
        print(
            f"qbf: kept no compiled programs in {obstacle}. Name a folder that is yours alone in "
            "QBF_CACHE_DIR, or give --no-cache.",
            file=sys.stderr,
        )
    elif folder is not None:
        jax.config.update("jax_compilation_cache_dir", str(folder))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
        _discard_bad_entries(folder)


def _discard_bad_entries(folder: Path) -> None:
    """JAX would warn of one on every run, and never replace it. It has no public way to ask."""

    def guarded(use: Callable[..., Any]) -> Callable[..., Any]:
        def call(key: str, *more: Any, **options: Any) -> Any:
            try:
                return use(key, *more, **options)
            except Exception:  # A damaged entry can fail in the decompressor or in XLA.
                with suppress(OSError):
                    (folder / f"{key}-cache").unlink()
                return None, None

        return call

    with suppress(ImportError, AttributeError):
        from jax._src import compilation_cache

        for name in ("get_executable_and_time", "put_executable_and_time"):
            setattr(compilation_cache, name, guarded(getattr(compilation_cache, name)))
