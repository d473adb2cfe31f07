# One instance for each test, with programs that run in it from the host's files.

# start_instance [OPTION OF binderbox run...]
start_instance() {
	need_root
	INSTANCE=test-$BATS_TEST_NUMBER
	BACKGROUND=()
	binderbox run --name "$INSTANCE" "$@" -- sleep infinity 2>"$BATS_TEST_TMPDIR/instance.log" 3>&- &
	INSTANCE_PID=$!
	eventually inside true 2>/dev/null || fail "no instance: $(<"$BATS_TEST_TMPDIR/instance.log")"
}

stop_instance() {
	[ -n "${INSTANCE_PID-}" ] || return 0
	kill "${BACKGROUND[@]}" "$INSTANCE_PID" 2>/dev/null || true
	wait "${BACKGROUND[@]}" "$INSTANCE_PID" || true
}

inside() {
	binderbox exec "$INSTANCE" -- "$@"
}

# inside_as UID PROGRAM [ARGUMENT...]: starts in PROGRAM's folder, which UID may be unable to reach.
inside_as() {
	local program

	program=$(command -v "$2")
	inside env -C "${program%/*}" setpriv --reuid "$1" --regid "$1" --clear-groups "./$2" "${@:3}"
}

# background LOG COMMAND...: $! is its pid.
background() {
	binderbox exec "$INSTANCE" -- "${@:2}" >"$1" 2>&1 3>&- &
	BACKGROUND+=("$!")
}

# publish NAME [OPTION OF binderbox service echo...]
publish() {
	background "$BATS_TEST_TMPDIR/echo.log" binderbox service echo "$@"
	eventually inside binderbox service check "$1" >/dev/null 2>&1
}
