#!/usr/bin/env bash
# Runs peers of each release and of the current library on one queue file, for `make test-releases`:
#   test.sh DIRECTORY RELEASE...
# DIRECTORY has a peer and a prefix for each release and for "current". A peer is named 1.0 if that
# is its header and its library, and 1.0@current if it is the same binary on the current library.
set -euo pipefail

out=$(realpath "$1")
releases=("${@:2}")
items=1000   # from each producer
endless=9999 # more than any case moves, so only a close ends the peer
work=$(mktemp -d)
trap 'kill $(jobs -p) 2>/dev/null || true; rm -rf "$work"' EXIT
cd "$work"

fail() {
	echo "FAIL: $title: $*" >&2
	exit 1
}

# start PEER COMMAND... runs a peer in the background, and sets $pid. It has its own time limit.
start() {
	LD_LIBRARY_PATH=$out/${1#*@}/prefix/lib "$out/${1%@*}/peer" "$kind" queue "${@:2}" &
	pid=$!
	commands[pid]=$*
}

finish() {
	local each
	for each; do
		wait "$each" || fail "'${commands[each]}' ended with status $?"
	done
}

run() {
	start "$@"
	finish "$pid"
}

# create PEER [SLOTS]
create() {
	local capacity=${2:-5}
	[[ $kind != messages ]] || capacity=$((capacity * 16 + 256))
	run "$1" create "$capacity"
}

# check_delivery PEER COUNT [ABANDONED] compares the logs. COUNT items were sent, each consumer got
# each producer's in order, and each came once. Only Overwrite may drop any, and never the last.
check_delivery() {
	local sent dropped problem
	sent=$(cat sent.* | wc -l)
	((sent > 0 && sent == $2)) || fail "$sent items were sent, not $2"
	problem=$(awk '
		function stop(why) { print "item " $2 " of producer " $1 " " why; exit }
		FILENAME ~ /^sent/ { sent[$0]; next }
		!($0 in sent) { stop("was never sent") }
		seen[$0]++ { stop("came twice") }
		$2 < last[FILENAME, $1] { stop("came out of order") }
		{ last[FILENAME, $1] = $2 }' sent.* received.*)
	[[ -z $problem ]] || fail "$problem"

	run "$1" dropped >drops
	dropped=$(<drops)
	local missing=$((sent - $(cat received.* | wc -l)))
	if [[ $kind == overwrite ]]; then
		((missing == dropped)) || fail "$missing items are missing, but $dropped were dropped"
		[[ $(tail -n 1 received.0) == "$(tail -n 1 sent.0)" ]] || fail "the last item is missing"
	else
		((missing == 0)) || fail "$missing items are missing"
		((dropped == ${3:-0})) || fail "$dropped items were dropped, not ${3:-0}"
	fi
}

# stream CREATOR SLOTS CALLS PRODUCERS CONSUMERS runs them all at once. The first producer's version closes.
stream() {
	local producers consumers senders=() receivers=() i
	read -ra producers <<<"$4"
	read -ra consumers <<<"$5"
	create "$1" "$2"
	for i in "${!consumers[@]}"; do
		start "${consumers[i]}" consume "$3" $endless >"received.$i"
		receivers+=("$pid")
	done
	for i in "${!producers[@]}"; do
		start "${producers[i]}" produce "$3" "$i" 0 $items >"sent.$i"
		senders+=("$pid")
	done
	finish "${senders[@]}"
	run "${producers[0]}" close empty
	finish "${receivers[@]}"
	check_delivery "${consumers[0]}" $((items * ${#producers[@]}))
}

# wakes SIDE CALLS PRODUCER CONSUMER. That side sleeps, and only the other's successful calls wake it.
wakes() {
	local count=12 produce=produce consume=consume
	if [[ $1 == consumer ]]; then produce+=-slowly; else consume+=-slowly; fi
	create "$old"
	start "$4" $consume "$2" $count >received.0
	local receiver=$pid
	run "$3" $produce "$2" 0 0 $count >sent.0
	finish "$receiver"
	check_delivery "$4" $count
}

# close_on_producer PRODUCER OTHER. The other ends the producer's wait, and then reads what it left.
close_on_producer() {
	create "$old"
	start "$1" produce single 0 0 $endless >sent.0
	local sender=$pid
	run "$2" close backed-up
	finish "$sender"
	run "$2" consume single $endless >received.0
	check_delivery "$2" "$(wc -l <received.0)"
}

# take_over_producing FIRST SECOND. They take turns, while one consumer runs throughout.
take_over_producing() {
	local turn=0 peer abandoned=0
	create "$1"
	start "$1" consume single $endless >received.0
	local receiver=$pid
	for peer in "$1" "$2" "$1" "$2"; do
		run "$peer" produce single 0 $((turn * 333)) $(((turn + 1) * 333)) >>sent.0
		turn=$((turn + 1))
		if [[ $kind == messages ]]; then
			run "$peer" abandon
			abandoned=$((abandoned + 1))
		fi
	done
	run "$2" close empty
	finish "$receiver"
	check_delivery "$2" $((turn * 333)) $abandoned
}

# take_over_consuming FIRST SECOND. They take turns, while one producer runs throughout.
take_over_consuming() {
	local peer
	create "$1"
	start "$1" produce single 0 0 $((4 * 333)) >sent.0
	local sender=$pid
	for peer in "$1" "$2" "$1" "$2"; do
		run "$peer" consume single 333 >>received.0
	done
	finish "$sender"
	check_delivery "$2" $((4 * 333))
}

# refuses_newer_format RELEASE
refuses_newer_format() {
	create current
	start "$1" dropped 2>refusal
	! wait "$pid" || fail "it opened the file"
	grep -q 'format version is newer' refusal || fail "$(<refusal)"
}

# loads PEER checks that the peer gets the library that its name says.
loads() {
	local lib=$out/${1#*@}/prefix/lib
	[[ $(LD_LIBRARY_PATH=$lib ldd "$out/${1%@*}/peer") == *"libringq.so.1 => $lib/libringq.so.1 "* ]] ||
		fail "it does not load $lib/libringq.so.1"
}

# check CASE ARGUMENT...
check() {
	title="${kind:+$kind: }${*@Q}"
	rm -f ./*
	"$@"
	cases=$((cases + 1))
}

# check_kind runs every case for $kind and release $old.
check_kind() {
	local creators=("$old" current) styles=(single batch) sleepers=(consumer producer)
	local creator calls side slots
	case $kind in
	overwrite) styles+=(in-place) sleepers=(consumer) ;;
	spsc) styles+=(in-place) ;;
	messages) styles=(single in-place) ;;
	esac
	if [[ $old == 1.0 && $kind == mpsc ]]; then # a new MPSC has format 2
		creators=("$old")
		check refuses_newer_format "$old"
	fi

	for calls in "${styles[@]}"; do
		for creator in "${creators[@]}"; do
			check stream "$creator" 5 "$calls" "$old" current
			check stream "$creator" 5 "$calls" current "$old"
		done
		check stream "$old@current" 5 "$calls" "$old@current" "$old@current"
		for side in "${sleepers[@]}"; do
			check wakes "$side" "$calls" "$old" current
			check wakes "$side" "$calls" current "$old"
		done
		for slots in 5 64; do
			case $kind in
			seq | lfq | ffqm) check stream "$old" $slots "$calls" "$old current" "$old current" ;;
			ffq)
				check stream "$old" $slots "$calls" "$old" "$old current"
				check stream "$old" $slots "$calls" current "$old current"
				;;
			mpsc | messages)
				check stream "$old" $slots "$calls" "$old current" current
				check stream "$old" $slots "$calls" "current $old" "$old"
				;;
			esac
		done
	done

	check wakes consumer watched "$old" current
	check stream "$old" 5 watched "$old" current
	check stream "$old" 5 watched current "$old"

	if [[ $kind != overwrite ]]; then # whose producer never waits
		check close_on_producer "$old" current
		check close_on_producer current "$old"
	fi
	if [[ $kind == spsc || $kind == messages ]]; then
		check take_over_producing "$old" current
		check take_over_producing current "$old"
		check take_over_consuming "$old" current
		check take_over_consuming current "$old"
	fi
}

for old in "${releases[@]}"; do
	cases=0 kind=
	for peer in "$old" "$old@current" current; do
		check loads "$peer"
	done
	kinds=(seq lfq mpsc ffq ffqm overwrite)
	[[ $old == 1.0 ]] || kinds+=(spsc messages)
	for kind in "${kinds[@]}"; do
		check_kind
	done
	echo "release $old: $cases cases passed (${kinds[*]})"
done
