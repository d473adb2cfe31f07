#!/usr/bin/env bats
# What binderfsd does with clients that misbehave. The clients are in tests/driver/safety/.

load ../helpers/common
load ../helpers/container

setup() {
	containers_setup
}

# scenario NAME: its output goes to $output, and the instance's log to $stderr.
scenario() {
	run -0 --separate-stderr binderbox run --name scene --no-servicemanager -- safety "$1"
}

# quota_holds NAME LIMIT EXPECTED: one process gets EXPECTED of it, and so does the next.
quota_holds() {
	configure "{quotas: {$1: {process: $2}}}"
	scenario "$1"
	assert_output "$3"$'\n'"$3"
	assert_regex "${stderr-}" "quota reached: $1 is limited to $2 per process \(host uid 10001,"
}

@test "a process that gets the id of a dead thread is not taken for it" {
	# In a pid namespace of its own, nothing else can take the id first.
	run -0 unshare --pid --fork --mount-proc \
		binderbox run --no-servicemanager -- safety reused-id
}

@test "a descriptor that is swapped leads to its new file" {
	scenario swapped-descriptor
}

@test "an inherited file does not let a child speak for its parent" {
	scenario inherited-file
}

@test "a caller that drops root is no longer reported as root" {
	scenario changed-uid
}

@test "an object that changes while it is sent arrives translated or not at all" {
	scenario changing-memory
}

@test "racing opens never share a receive buffer" {
	scenario racing-opens
}

@test "a second open of one inode is refused, with the mend in the log" {
	scenario shared-inode
	assert_regex "${stderr-}" 'opened twice through one inode.*link to the device'
}

@test "a bound device serves all in its namespace and those outside, descriptors included" {
	scenario bound-inside-and-outside
}

@test "a bound device can be opened twice by one process" {
	scenario bound-twice-in-one-process
}

@test "those who open a bound device can neither read nor change each other's buffers" {
	scenario bound-buffers-stay-apart
}

@test "a bound device can be mapped shared only by its one opener" {
	scenario bound-shared-mapping-alone
	scenario bound-shared-mapping-among-others
	assert_regex "${stderr-}" 'use MAP_PRIVATE, or link to the device'
}

@test "an app cannot freeze another uid's process, and the system can" {
	scenario app-freezes-system
}

@test "an app cannot read binder_logs, and the shell can" {
	scenario app-reads-logs
}

@test "a call to a program that has left its file to another by exec does not hang" {
	scenario server-execs
}

@test "a sender whose memory blocks holds up no other client" {
	scenario stalled-sender
}

@test "a process can tie up only its quota of the daemon's threads" {
	INSTANCE_LOG=$BINDERBOX_STATE_DIR/scene/log scenario many-stalled-senders
	assert_regex "${stderr-}" 'quota reached: stalls is limited to 8 per process'
}

@test "a receiver whose memory blocks holds up no sender" {
	scenario stalled-receiver
}

@test "a stopped caller that never reads its reply holds up nobody" {
	scenario stopped-caller
}

@test "a passed file whose close blocks holds up nobody" {
	scenario slow-close
}

@test "more descriptors than the receiver can take leave its table as it was" {
	scenario too-many-for-receiver
}

@test "descriptors reach a service with more idle threads than seccomp is left to hold" {
	scenario crowd-of-loopers
}

@test "a binder file can itself be passed" {
	scenario binder-file
}

@test "a daemon that is killed with its own file in flight still fails its callers" {
	local out=$BATS_TEST_TMPDIR/out

	binderbox run --name scene --no-servicemanager -- safety binder-file-in-flight &>"$out" 3>&- &
	eventually grep -q 'in flight' "$out"
	kill -KILL "$(instance scene .pids.binderfsd)"
	eventually grep -q 'got an error' "$out"
	wait $! || true
}

# A worker and the main thread then race. Under a sanitizer, neither order may look like a leak.
@test "a daemon ends with its keeper, although the end of a filter's last user is still unread" {
	local name daemon keeper pid=$BATS_TEST_TMPDIR/pid

	for name in scene{1..10}; do
		binderbox run --name "$name" --no-servicemanager -- \
			sh -c 'echo $$; exec sleep 60' >"$pid-$name" 2>/dev/null 3>&- &
		eventually test -s "$pid-$name"
		daemon=$(instance "$name" .pids.binderfsd) keeper=$(instance "$name" .pids.keeper)
		kill -STOP "$daemon"
		kill -KILL "$keeper"
		eventually has_ended "$keeper"
		kill "$(<"$pid-$name")"
		wait $! || true
		kill -CONT "$daemon"
		eventually has_ended "$daemon"
	done
}

@test "quota: opens" {
	quota_holds opens 10 9
}

@test "quota: threads" {
	quota_holds threads 10 10
}

@test "quota: nodes" {
	quota_holds nodes 10 10
}

@test "quota: refs" {
	quota_holds refs 10 10
}

@test "quota: death notices" {
	quota_holds notices 10 10
}

@test "quota: descriptors in flight" {
	quota_holds descriptors 10 10
}

@test "quota: devices" {
	quota_holds devices 10 10
}

@test "quota: queued work" {
	configure '{quotas: {queued_work: {process: 10}}}'
	scenario queued_work
	# A call and its receipt count as two, and the first call counts until the server has read it.
	assert_output --regexp $'^(9|10)\n(9|10)$'
	assert_regex "${stderr-}" 'quota reached: queued_work is limited to 10 per process'
}

@test "quota: buffer bytes" {
	configure '{quotas: {buffer_bytes: {process: 8192}}}'
	scenario buffer_bytes
	assert_equal "${lines[0]}" "${lines[1]}"
	((lines[0] > 10 && lines[0] < 100))
	assert_regex "${stderr-}" 'quota reached: buffer_bytes is limited to 8192 per process'
}

@test "a uid's quota leaves half to its other processes" {
	configure '{quotas: {nodes: {uid: 20}}}'
	scenario nodes
	assert_output $'10\n10'
}

@test "the instance's quota holds when the others are higher" {
	configure '{quotas: {notices: {instance: 7}}}'
	scenario notices
	assert_output $'7\n7'
	assert_regex "${stderr-}" 'notices is limited to 7 per instance'
}

@test "binderfsd runs with an id of its own, with no capability, an allow-list and no files" {
	[ -z "${SANITIZE-}" ] || skip "sanitizer builds only drop privileges"

	# shellcheck disable=SC2016 # for the inner shell
	run -0 binderbox run -- sh -c 'cd /proc/$(binderbox ls --json | jq ".[0].pids.binderfsd") &&
		cat status && ls root/'
	assert_line --regexp $'^Uid:(\t21454[0-9]{5}){4}$'
	assert_line $'CapPrm:\t0000000000000000'
	assert_line $'CapBnd:\t0000000000000000'
	assert_line $'NoNewPrivs:\t1'
	assert_line $'Seccomp:\t2'
	assert_line thread-self
	refute_line etc
}

@test "no tenant takes handle 0 while the servicemanager is being restarted" {
	# shellcheck disable=SC2016 # for the inner shell
	run -0 binderbox run -- sh -ec '
		set -- $(binderbox ls --json | jq ".[0].pids | .keeper, .servicemanager")
		export MANAGER_UID=$(ps -o uid= -p $2)
		trap "kill -CONT $1" EXIT
		kill -STOP $1
		kill -KILL $2
		safety usurper'
}

@test "the servicemanager is not charged to the container's root" {
	configure '{quotas: {opens: {uid: 1}}}'
	run -0 binderbox run -- binderbox service check manager
}
