# shellcheck shell=sh
# What the script from blocks.awk calls. It shares its shell with the page, hence the prefix.

docs_background=

docs_begin() {
    echo "== $1"
}

# 126 and 127 mean that the command did not even start.
docs_must_fail() {
    set +e
    # shellcheck disable=SC1090
    (
        set -e
        . "$1"
    )
    docs_status=$?
    set -e
    [ "$docs_status" -ne 0 ] && [ "$docs_status" -ne 126 ] && [ "$docs_status" -ne 127 ]
}

docs_compile_python() {
    python3 -c 'import sys; compile(sys.stdin.read(), "block", "exec")' <"$1"
}

docs_compile_c() {
    cc -Wall -Werror=implicit-function-declaration -Werror=incompatible-pointer-types -fsyntax-only -x c "$1"
}

docs_parse_json() {
    jq empty "$1"
}

# `sh -e` does not see a background command fail. Each must have ended well, or by a signal to stop.
docs_finish() {
    docs_begin "a command in the background"
    # shellcheck disable=SC2086
    kill $docs_background 2>/dev/null || true
    for docs_pid in $docs_background; do
        docs_status=0
        wait "$docs_pid" || docs_status=$?
        case $docs_status in
        0 | 127 | 130 | 137 | 143) ;; # 127: the page has waited for it already
        *) return 1 ;;
        esac
    done
}
