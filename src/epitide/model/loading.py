"""Finds a model by path or by name, and checks all of it."""

from os import PathLike
from pathlib import Path
from typing import Any

from epitide.errors import InputError, suggestion
from epitide.model.catalogue import built_in_models
from epitide.model.compiler.program import program_for
from epitide.model.language import formulas
from epitide.model.language.definition import Model, texts_of
from epitide.model.language.dimensions import Dimension, dimension_from, without_indices
from epitide.model.language.errors import ModelError
from epitide.model.language.expansion import written_out
from epitide.model.language.matrices import COPIES, copies_of_files, matrices_from
from epitide.model.language.schema import Declaration, declaration_from
from epitide.model.language.structure import BUILT_IN_NAMES, check_names, check_structure
from epitide.model.language.toml_files import parse_toml, read_text
from epitide.model.timeline import CONTEXT, OBSERVED

_TRIAL_POPULATION = 1e9


def load_model(source: str | PathLike[str]) -> Model:
    """Load a built-in model by name, a model file, or the text of one, and check all of it."""
    built_in = built_in_models()
    if isinstance(source, str) and source in built_in:
        return model_from_text(built_in[source], source)  # It needs no trial.
    if isinstance(source, str) and "\n" in source:
        model = model_from_text(_with_matrices(source, "model", Path()), "model")
    else:
        path = Path(source)
        text = _with_matrices(_read(path, list(built_in)), path.name, path.parent)
        model = model_from_text(text, path.name)
    longest = model.declaration.time_step
    weekly = isinstance(longest, float | int) and longest > 1
    program_for(model.changed(population=model.population or _TRIAL_POPULATION), 7 if weekly else 1)
    return model


def model_from_text(text: str, origin: str) -> Model:
    try:
        declaration, dimension = _declared(_parse_toml(text, origin))
        model = Model(text, origin, declaration, dimension=dimension)
        check_structure(model.declaration)
        _ = model.parameters
        _check_definitions(model)
        for formula in texts_of(model.declaration) if "date" in model.names_read else ():
            formulas.check_dates_are_quoted(*formula)
    except ModelError as mistake:
        raise mistake.in_file(origin, text) from None
    return model


def _declared(document: dict[str, Any]) -> tuple[Declaration, Dimension | None]:
    if "dimensions" not in document:
        if "matrices" in document:
            raise ModelError(("matrices",), "a matrix needs strata. List them under [dimensions].")
        return declaration_from(document), None
    dimension = dimension_from(document.pop("dimensions"))
    matrices = matrices_from(document.pop("matrices", {}), document.pop(COPIES, {}), dimension)
    plain, indexing = without_indices(document, dimension)
    written = declaration_from(plain)
    check_names(written, {"dimensions": [dimension.name], "matrices": matrices})
    return written_out(written, dimension, indexing, matrices), dimension


def _with_matrices(text: str, origin: str, folder: Path) -> str:
    """With a copy of each matrix file that it names, so that a saved run needs none of them."""
    document = _parse_toml(text, origin)
    if "dimensions" not in document:
        return text
    try:
        return text + copies_of_files(document, dimension_from(document["dimensions"]), folder)
    except ModelError as mistake:
        raise mistake.in_file(origin, text) from None


def _read(path: Path, built_in: list[str]) -> str:
    try:
        return read_text(path, "model")
    except OSError:
        raise InputError(
            f"'{path}' is neither a readable model file nor a built-in model. "
            + suggestion(str(path), built_in)
        ) from None


def _parse_toml(text: str, origin: str) -> dict[str, Any]:
    remedy = "Formulas and names need straight quotes, and a key may appear once."
    return parse_toml(text, origin, remedy)


def _check_definitions(model: Model) -> None:
    """Lowering reads only the definitions in use; a slip in any other would wait unseen."""
    known = [name for table in model.declaration.sections().values() for name in table]
    known += [*BUILT_IN_NAMES, *CONTEXT, OBSERVED, "date", "Rt", "growth_rate", "infections"]
    known += [f"{prefix}_{name}" for name in model.streams for prefix in ("first", "expected")]
    for name, text in model.declaration.definitions.items():
        place = ("definitions", name)
        for unknown in sorted(formulas.names_in(text, place).difference(known)):
            hint = formulas.hint_for(unknown, known)
            raise ModelError(place, f"'{unknown}' is not defined. {hint}")
