"""A spec to and from TOML."""

from pathlib import Path

import tomli_w

from coppertune.errors import InputError
from coppertune.spec.models import Matrix, Spec
from coppertune.spec.toml_text import parse_toml
from coppertune.textfile import beside, read_text
from coppertune.validation import validated

MAX_BYTES = 100_000  # a spec is under a thousand


def load_spec(path: str | Path) -> Spec:
    """Read and check a spec. A matrix's `file` comes back as an absolute path."""
    path = Path(path)
    tables = parse_toml(read_text(path, limit_bytes=MAX_BYTES), path)
    if not tables:
        raise InputError(f"{path} is empty. `coppertune init` writes a spec to start from.")
    spec = validated(Spec, tables, source=path)
    if isinstance(spec.response, Matrix):
        return _with_matrix_file(spec, str(beside(path, spec.response.file)))
    return spec


def dump_spec(spec: Spec, *, matrix_file: str | None = None) -> str:
    """The spec as TOML, with its defaults filled in.

    `matrix_file` replaces the `file` of a matrix spec, so that a run folder can name its own copy.
    Other kinds ignore it.
    """
    if matrix_file is not None and isinstance(spec.response, Matrix):
        spec = _with_matrix_file(spec, matrix_file)
    tables = spec.model_dump(exclude_none=True)
    tables["response"] = {"kind": spec.response.kind} | tables["response"]
    return tomli_w.dumps(tables)


def _with_matrix_file(spec: Spec, file: str) -> Spec:
    return spec.model_copy(update={"response": spec.response.model_copy(update={"file": file})})
