"""Compiles the kernel to an object file that needs only the C library, and so not Numba."""

from typing import Any, get_type_hints

from llvmlite import binding as llvm
from numba import types

from epitide.kernel.call import Call, Gathering, Picking
from epitide.kernel.filtering import run_filters
from epitide.kernel.resampling import gather_rows, pick


def object_code(machine: llvm.TargetMachine) -> bytes:
    """It exports an entry under the name of each record, in Numba's calling convention.

    That puts two pointers first, to places for the result and for an exception. Numba's own C
    wrapper would hide them, but it needs Numba's library to be loaded.
    """
    module = _module(run_filters, Call)
    module.link_in(_module(pick, Picking))
    module.link_in(_module(gather_rows, Gathering))
    passes = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=2))
    passes.getModulePassManager().run(module, passes)
    return machine.emit_object(module)


def _module(entry: Any, record: type) -> llvm.ModuleRef:
    fields = [_numba_type(hint) for hint in get_type_hints(record, include_extras=True).values()]
    arguments = (types.CPointer(types.NamedTuple(fields, record)),)
    entry.compile(arguments)
    own_name = entry.overloads[arguments].fndesc.mangled_name
    module = llvm.parse_assembly(entry.inspect_llvm(arguments))
    for value in (*module.functions, *module.global_variables):
        if value.name == own_name:
            value.name, value.linkage = record.__name__, "external"
        elif not value.is_declaration:
            value.linkage = "internal"
    return module


def _numba_type(hint: Any) -> Any:
    return types.int64 if hint is int else types.CPointer(getattr(types, hint.__metadata__[0]))
