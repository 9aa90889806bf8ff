# Sourced by the other scripts, with $root set. Keeps .venv in step with the checkout.

# ensure_environment EXTRA: installs qbrink, with that extra unless it is "core". Prints on stderr.
ensure_environment() {
    local stamp="$root/.venv/installed-$1" wanted target="$root"
    wanted="$root $(cat "$root/pyproject.toml" "$root/constraints.txt" | cksum)"
    is_installed() { [ -x "$root/.venv/bin/python" ] && [ "$(cat "$stamp" 2>/dev/null)" = "$wanted" ]; }
    drop_stale_kernels
    is_installed && return
    [ "$1" = core ] || target="$root[$1]"
    (
        # Two first runs at once must not install over each other.
        if command -v flock >/dev/null; then flock 9; fi
        is_installed && exit
        echo "qbrink: installing into $root/.venv, which takes a minute or two" >&2
        if ! "$root/.venv/bin/python" -m pip --version >/dev/null 2>&1; then
            python=$(find_python)
            "$python" -m venv --clear "$root/.venv"
        fi
        "$root/.venv/bin/python" -m pip install --quiet --disable-pip-version-check --no-compile \
            --constraint "$root/constraints.txt" --editable "$target"
        # pip would compile on one core, and the packages' own tests too. A few files do not parse.
        "$root/.venv/bin/python" -W ignore -m compileall -qq -j 0 -x '/tests?/' "$root/.venv/lib" || true
        echo "$wanted" >"$stamp"
        echo "$wanted" >"$root/.venv/installed-core"
    ) >&2 9>"$root/.venv.lock"
}

# Puts the oldest Ray that pyproject.toml allows beside the environment's own, for the tests.
ensure_oldest_ray() {
    local oldest
    oldest=$(sed -n 's/.*"ray>=\([0-9.]*\),.*/\1/p' "$root/pyproject.toml")
    [ -d "$root/.venv/ray-$oldest/ray" ] || "$root/.venv/bin/python" -m pip install --quiet \
        --disable-pip-version-check --no-deps --target "$root/.venv/ray-$oldest" "ray==$oldest" >&2
}

# Numba's cache notices edits only in a function's own file, and kernels call into other files.
drop_stale_kernels() {
    local kernels="$root/engine/qbrink/kernels" newest
    newest=$(find "$kernels" -name '*.py' -exec ls -t {} + | sed -n 1p)
    find "$kernels" -name '*.nbi' ! -newer "$newest" -exec rm -f {} +
}

find_python() {
    local candidate
    for candidate in ${PYTHON:+"$PYTHON"} python3.11 python3 python3.12 python3.13; do
        if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$candidate"
            return
        fi
    done
    echo "qbrink: needs Python 3.11 or newer. Install it, or name it in PYTHON." >&2
    return 1
}
