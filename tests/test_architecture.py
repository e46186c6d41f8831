import graphlib

import grimp

PACKAGES = ("recordings", "decoders", "envs", "bench")


def test_no_module_imports_itself_by_any_route():
    """grimp also sees imports inside functions, and those that are only for typing."""
    graph = grimp.build_graph(*PACKAGES, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert "bench.jobs.sessions.agenda" in imports["bench.jobs.sessions.engine"]
    graphlib.TopologicalSorter(imports).prepare()  # its error names the circle
