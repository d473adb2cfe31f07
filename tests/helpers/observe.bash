# Staged calls, for stat, trace and metrics. Load it after `service`. tests/observe/actor.c has the steps.

WORK=$BATS_TEST_TMPDIR

# A name that would break a line, a quoted string and a terminal. It fits a process's name.
# shellcheck disable=SC2034 # the suites use it
NASTY=$'a"b\\\n\e[31m\xc2\x9b c'

start() {
	start_instance --backend "${BACKEND:-user}" "$@"
}

teardown() {
	stop_instance
}

# actor NAME [THREADS]: a service, in a process of that name. $! is its pid.
actor() {
	local log=$WORK/actor-${#BACKGROUND[@]}.log

	ACTOR_NAME=$1 background "$log" observe-actor serve "$1" "${2:-1}"
	eventually grep -qs serving "$log"
}

# play STEP...
play() {
	ACTOR_NAME=client inside observe-actor play "$*"
}

# begin NAME STEP...: the same in the background, in a process of that name.
begin() {
	ACTOR_NAME=$1 background "$WORK/$1.log" observe-actor play "${*:2}"
}

# send NAME [CODE [COUNT [FLAGS]]]: sends standard input.
send() {
	inside observe-actor send "$1" "${2:-1}" "${3:-1}" "${4:-0}"
}

# gate NAME: prints the step that waits for `open_gate NAME`.
gate() {
	mkfifo "$WORK/$1.gate"
	echo "gate:$WORK/$1.gate"
}

open_gate() {
	timeout 30 tee "$WORK/$1.gate" </dev/null
}

stat_json() {
	binderbox stat "$INSTANCE" --json | jq -c "$@"
}

stat_is() {
	[ "$(stat_json "$1")" = "$2" ]
}

# await_wait CALLER TARGET STATE
await_wait() {
	eventually stat_is "any(.waits[]; [.caller.name, .target.name, .state] == [\"$1\", \"$2\", \"$3\"] and
		.code == 7)" true
}

# start_trace [OPTION...]: writes $WORK/trace.
start_trace() {
	rm -f "$WORK/trace.log"
	binderbox trace "$INSTANCE" "$@" >"$WORK/trace" 2>"$WORK/trace.log" 3>&- &
	TRACE_PID=$!
	BACKGROUND+=("$!")
	eventually grep -qs "tracing $INSTANCE" "$WORK/trace.log"
}

stop_trace() {
	kill -INT "$TRACE_PID"
	wait "$TRACE_PID"
}

# traced JQ-FILTER: works on the array of all that `start_trace --json` has printed.
traced() {
	jq -sc "$@" "$WORK/trace"
}

# metric NAME [LABELS]: the value of the instance's sample.
metric() {
	binderbox metrics | grep -F "binderbox_$1{instance_name=\"$INSTANCE\"${2:+,$2}} " | sed 's/.* //'
}

# Only printable ASCII and the ends of lines.
assert_plain() {
	! LC_ALL=C grep -n '[^ -~]' <<<"$1"
}
