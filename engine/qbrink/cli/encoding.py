"""Commands that work in any locale, such as the ASCII one of a cron job or a batch system."""

import codecs
import io
import os
import sys


def allow_any_character() -> None:
    """Take an ASCII locale as UTF-8. In another, print an escape for a character that it lacks."""
    if _is_ascii(sys.getfilesystemencoding()):
        _restart_in_utf8_mode()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            encoding = "utf-8" if _is_ascii(stream.encoding) else stream.encoding
            # UTF-8 lacks only the undecodable bytes of file names, which may be passed on.
            is_whole = encoding == "utf-8" and stream.errors == "surrogateescape"
            stream.reconfigure(
                encoding=encoding, errors=stream.errors if is_whole else "backslashreplace"
            )


def _is_ascii(encoding: str) -> bool:
    return codecs.lookup(encoding).name == "ascii"


def _restart_in_utf8_mode() -> None:
    """Python fixes the encoding of arguments and file names as it starts. Workers inherit it."""
    arguments = sys.argv[1:]
    # A program that calls `main` with arguments of its own must not be run again.
    is_the_command = arguments and sys.orig_argv[-len(arguments) :] == arguments
    if is_the_command and os.environ.get("PYTHONUTF8") != "1":
        command = [sys.executable, "-X", "utf8", *sys.orig_argv[1:]]
        os.execve(sys.executable, command, os.environ | {"PYTHONUTF8": "1"})
