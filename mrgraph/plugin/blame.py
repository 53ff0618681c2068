"""Where in a plugin's own code an exception came from."""

from traceback import walk_tb


def place_of(error: BaseException, package: str | None = None) -> str:
    """As in " (at my_plugin.py, line 12)": the package's innermost line, or nothing if it has none.

    Without a package, the innermost line outside mrgraph, pluggy and Python's import machinery.
    """
    if isinstance(error, SyntaxError) and error.filename:
        return f" (at {error.filename}, line {error.lineno})"
    place = ""
    for frame, line in walk_tb(error.__traceback__):
        top = frame.f_globals.get("__name__", "").partition(".")[0]
        if top == package if package else top not in ("mrgraph", "pluggy", "importlib"):
            place = f" (at {frame.f_code.co_filename}, line {line})"
    return place
