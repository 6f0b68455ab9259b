"""Settings of the whole process, which the command line may make and the library may not."""

import os
from argparse import Namespace
from pathlib import Path

from qbf_jax.export.files import cache_folder


def start_jax(arguments: Namespace) -> None:
    """Keep compiled programs on disk. Without a writable folder, every run compiles anew."""
    import jax

    from qbf_jax.chains.programs import keep_programs_in

    if arguments.no_cache or os.environ.get("JAX_COMPILATION_CACHE_DIR"):
        return
    try:
        folder = Path(os.environ.get("QBF_CACHE_DIR") or cache_folder() / "compiled")
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return
    if os.access(folder, os.W_OK):
        jax.config.update("jax_compilation_cache_dir", str(folder))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
        keep_programs_in(folder)
