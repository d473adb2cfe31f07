# Arithmetic for the benchmark scripts. Results are lines "NAME RATIO DETAILS".

# median NUMBER...
median() {
	printf '%s\n' "$@" | sort -g | sed -n "$((($# + 1) / 2))p"
}

# ratio NAME OVER UNDER UNIT
ratio() {
	awk -v name="$1" -v over="$2" -v under="$3" -v unit="$4" 'BEGIN {
		printf "%s %.2f %.1f %s over %.1f %s\n", name, over / under, over, unit, under, unit }'
}

# milliseconds COMMAND...: prints how long it takes.
milliseconds() {
	local start=${EPOCHREALTIME/[.,]/} elapsed

	"$@" >&2
	elapsed=$((${EPOCHREALTIME/[.,]/} - start))
	printf '%d.%03d\n' $((elapsed / 1000)) $((elapsed % 1000))
}

# sum_field FIELD FILE...: adds up the lines "FIELD: N" of files in /proc.
sum_field() {
	awk -v field="^$1:" '$0 ~ field { sum += $2 } END { print sum + 0 }' "${@:2}"
}
