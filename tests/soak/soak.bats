# Calls and kills in several containers at once. `make soak` runs this at full size.

load ../helpers/common
load ../helpers/container

CONTAINERS=${SOAK_CONTAINERS:-3}
CALLS=${SOAK_CALLS:-10000}
KILLS=${SOAK_KILLS:-40}
SEED=${SOAK_SEED:-1}
read -ra LANES <<<"${SOAK_LANES:-auto always random}" # the containers take these in turn
read -ra ROADS <<<"${SOAK_ROADS:-linked preloaded mixed}"   # and these

# What a daemon may keep, however many calls it has served: the pages that its threads' stacks have
# reached, and those of the heap on which a lasting block lies.
MEMORY_SLACK_KIB=192

setup_file() {
	containers_setup_file soak-load
}

setup() {
	containers_setup
}

teardown() {
	containers_teardown
}

# start_on_road ID ROAD. With the hook alone there is no seccomp, so only the library brings files.
start_on_road() {
	case $2 in
	linked) start "$1" ;;
	mixed) start "$1" '.process.env += ["SOAK_MIXED=1"]' ;;
	preloaded)
		bundle "$1" "$(hooks createRuntime poststop)"' |
			.process.env += ["BINDERBOX_NO_MAILBOXES=1", "LD_PRELOAD=/dev/.binderbox/preload.so"]'
		launch_plainly "$1"
		;;
	*) fail "no road is named $2" ;;
	esac
}

descriptors_of() {
	find "/proc/$1/fd" -mindepth 1 | wc -l
}

memory_of() {
	awk '/^(RssAnon|RssShmem|VmSwap):/ { total += $2 } END { print total }' "/proc/$1/status"
}

# Prints a line for each daemon: instance, name, pid, descriptors, KiB.
measure() {
	local id name pid

	for id; do
		instance "$id" '.pids | to_entries[] | "\(.key) \(.value)"' | while read -r name pid; do
			echo "$id $name $pid $(descriptors_of "$pid") $(memory_of "$pid")"
		done
	done
}

# The same daemons must still run. A sanitizer holds on to freed memory, so then that does not count.
is_back_where_it_began() {
	local slack=$MEMORY_SLACK_KIB

	! grep -qa __asan_init "$BUILD/bin/binderfsd" || slack=inf
	measure "$@" | paste "$WORK/before" - | tee "$WORK/compared" | awk -v slack="$slack" '
		$3 != $8 || $4 != $9 || (slack != "inf" && $10 > $5 + slack) { changed = 1 }
		END { exit changed || NR == 0 }'
}

@test "no call is lost, doubled or misrouted among kills, and the daemons keep nothing" {
	local ids=() loads=() id load i

	for ((i = 1; i <= CONTAINERS; i++)); do
		ids+=("soak$i")
		BINDERBOX_LANES=${LANES[(i - 1) % ${#LANES[@]}]} start_on_road "soak$i" "${ROADS[(i - 1) % ${#ROADS[@]}]}"
	done
	measure "${ids[@]}" >"$WORK/before"

	for id in "${ids[@]}"; do
		inside "$id" soak-load "$id" $(((CALLS + CONTAINERS - 1) / CONTAINERS)) \
			$(((KILLS + CONTAINERS - 1) / CONTAINERS)) $((SEED * 1000 + ${#loads[@]})) \
			>"$WORK/$id.json" 3>&- &
		loads+=("$!")
	done
	for load in "${loads[@]}"; do
		wait "$load"
	done
	jq -rs 'map(to_entries[]) | group_by(.key) | map("\(.[0].key) \(map(.value) | add)") |
		"# " + join(", ")' "$WORK"/soak*.json >&3

	binderbox metrics | awk -F '[" ]' '/^binderbox_direct_calls_total/ { sum[$4] += $NF }
		END {
			print "# in lanes: calls " sum["twoway"] ", oneway " sum["oneway"]
			exit !sum["twoway"] || !sum["oneway"]
		}' >&3

	eventually is_back_where_it_began "${ids[@]}" || { cat "$WORK/compared" && false; }
	awk '{ for (i = 4; i <= 10; i++) sum[$2, i] += $i; names[$2] }
		END { for (name in names) printf "# %s: descriptors %d -> %d, KiB %d -> %d\n", name,
			sum[name, 4], sum[name, 9], sum[name, 5], sum[name, 10] }' "$WORK/compared" >&3
}
