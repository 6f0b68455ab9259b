"""Settings of the whole process, which the command line may make and the library may not."""

import os
import sys
from argparse import Namespace

from qbf_jax.export.cache import programs_folder


def start_jax(arguments: Namespace) -> None:
    """Keep compiled programs on disk. Without a writable folder, every run compiles anew."""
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
