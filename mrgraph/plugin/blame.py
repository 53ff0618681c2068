"""Where in a plugin's own code an exception came from."""

from traceback import walk_tb


def place_of(error: BaseException, package: str) -> str:
    """As in " (at my_plugin.py, line 12)": the package's innermost line, or nothing without one."""
    if isinstance(error, SyntaxError) and error.filename:
        return f" (at {error.filename}, line {error.lineno})"
    place = ""
    for frame, line in walk_tb(error.__traceback__):
        if frame.f_globals.get("__name__", "").partition(".")[0] == package:
            place = f" (at {frame.f_code.co_filename}, line {line})"
    return place
