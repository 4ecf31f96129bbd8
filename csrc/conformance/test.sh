#!/usr/bin/env bash
# Tests the conformance kit itself. Usage: test.sh DIR, where DIR holds the kit built with each
# adapter (kit-NAME) and each race of adapters/stepped.c (race-NAME), and the ringq command.
set -euo pipefail

bin=$1
here=$(dirname "$0")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

fail() {
    echo "conformance: $*" >&2
    exit 1
}

# expect STATUS NAME COMMAND...: runs a command into $work/NAME.out and $work/NAME.err.
expect() {
    local want=$1 name=$2 status=0
    shift 2
    "$@" >"$work/$name.out" 2>"$work/$name.err" || status=$?
    if ((status != want)); then
        tail -n 80 "$work/$name.out" "$work/$name.err" >&2
        fail "$* exited $status, not $want"
    fi
}

# holds FILE PATTERN
holds() {
    grep -qE -- "$2" "$work/$1" || fail "expected /$2/ in: $(cat "$work/$1")"
}

# agree STATUS SCRIPT: both runners give the same results, status and message.
agree() {
    expect "$1" c "$bin/kit-ringq" replay "$2"
    expect "$1" go "$bin/ringq" replay "$2"
    cmp "$work/c.out" "$work/go.out" || fail "the runners' results differ on $2"
    diff <(sed 's/^conformance: //' "$work/c.err") \
        <(sed -e '/has no C queues/d' -e 's/^ringq replay: //' "$work/go.err") ||
        fail "the runners' messages differ on $2"
}

passes_our_queues() {
    expect 0 ours "$bin/kit-ringq" check
    holds ours.out '^83 passed, 0 failed, 1 skipped$'
    holds ours.out '^skip  seq, lfq, .*, spsc: schedules .*call port_step\(\)'
}

passes_the_inlined_steps() {
    local kind
    for kind in seq spsc; do
        expect 0 inlined "$bin/kit-inlined" check $kind
        holds inlined.out '^1[0-9] passed, 0 failed'
    done
}

# fails_for FAULT EDGE_REASON THREAD_REASON
fails_for() {
    FAULT=$1 expect 1 broken "$bin/kit-broken" check seq
    # Put each failure and its reason on one line.
    sed -n '/^FAIL/{N;s/\n */ => /p;}' "$work/broken.out" >"$work/failures"
    holds failures "seq: $2"
    holds failures "threads get each item once, in order => $3"
}

fails_broken_queues_for_the_right_reason() {
    FAULT=none expect 0 sound "$bin/kit-broken" check seq
    holds sound.out '^note .*progress is not checked'
    holds sound.out '^skip .*the adapter has no close'
    fails_for loses 'the capacity is exact => lost: item 100 ' 'lost: '
    fails_for reorders 'the capacity is exact => reordered: item 101 .* item 100 ' 'reordered: '
    fails_for overwrites 'capacity 1 holds one item => overwritten: item 1 ' 'lost: .*capacity 1\)'
    fails_for repeats 'the capacity is exact => surplus: item 100 ' 'surplus: '
    FAULT=none expect 1 locked "$bin/kit-broken" check lfq
    holds locked.out 'blocked: a call waited for a thread that was stopped'
    holds locked.out ' passed, 1 failed'
    expect 1 template "$bin/kit-template" check
    holds template.out 'create returned NULL'
}

# catches RACE REASON SCHEDULE_LINE: the schedules alone fail it, and in the same way each time.
catches() {
    expect 1 race "$bin/race-$1" races
    holds race.out '^FAIL  seq: every schedule'
    holds race.out ' passed, 1 failed'
    holds race.out "$2"
    holds race.out '^ +scenario: capacity '
    holds race.out "$3"
    expect 1 again "$bin/race-$1" races
    cmp "$work/race.out" "$work/again.out" || fail "$1 failed in two different ways"
}

catches_narrow_races_with_the_hook() {
    expect 0 stepped "$bin/kit-stepped" check
    holds stepped.out '^ok    seq: every schedule with up to 2 preemptions'
    holds stepped.out '^note  seq: [0-9]+ schedules of 7 scenarios$'
    catches PUBLISH_EARLY 'surplus: item 0 was never enqueued' 'enqueue 11 is preempted at step 5'
    catches RELEASE_EARLY 'surplus: item 12 came out twice' 'dequeue is preempted at step 5'
    catches NO_CAS 'surplus: item 1 came out twice' 'dequeue is preempted at step 4'
    catches CLOSE_APART 'lost: item 11 came out only after' 'enqueue 11 is preempted at step 4'
    catches CLOSED_EARLY 'lost: item 11 came out only after' 'enqueue 11 is preempted at step 5'
}

schedules_ports_that_wait() {
    FAULT=none expect 0 waiting "$bin/kit-waiting" races
    holds waiting.out '^note  seq: [0-9]+ schedules of 8 scenarios$'
    holds waiting.out '^note  overwrite: [0-9]+ schedules of 3 scenarios$'
    FAULT=swaps expect 1 waiting "$bin/kit-waiting" races seq
    holds waiting.out 'reordered: item 12 came out before item 11'
    holds waiting.out 'enqueue_batch 11 12 spins, and yields'
    FAULT=miscounts expect 1 waiting "$bin/kit-waiting" races overwrite
    holds waiting.out 'wrong answer: .* but dropped gave'
    FAULT=deadlocks expect 1 waiting "$bin/kit-waiting" races seq
    holds waiting.out 'hung: the calls had not returned after 10000 steps'
    wait "$hides"
    holds hides.out 'hung: a call waited .* call port_step\(\) in each loop'
}

replays_generated_scripts_like_ringq() {
    local kind seed=0
    for kind in ${KINDS:?}; do
        "$bin/ringq" script --queue "$kind" --seed $((++seed)) --ops 20000 >"$work/$kind.txt"
        agree 0 "$work/$kind.txt"
        "$bin/kit-inlined" replay "$work/$kind.txt" | cmp - "$work/c.out" || fail "$kind: inlined, it differs"
        (($(wc -l <"$work/c.out") == 20000)) || fail "$kind: not one result for each operation"
    done
    "$bin/ringq" script --force --seed 1 --ops 20000 >"$work/force.txt"
    agree 0 "$work/force.txt"
    holds c.out '^evicted [0-9]+$'
}

# reads_as_the_tour NAME: standard input is the tour, spelled another way.
reads_as_the_tour() {
    cat >"$work/$1"
    agree 0 "$work/$1"
    diff "$here/scripts/tour.expected" "$work/c.out" || fail "wrong results for $1"
}

reads_scripts_as_people_save_them() {
    local tour=$here/scripts/tour.txt bom=$'\xef\xbb\xbf' nbsp=$'\xc2\xa0' encoding
    reads_as_the_tour plain <"$tour"
    sed $'s/$/\r/' "$tour" | reads_as_the_tour crlf
    tr '\n' '\r' <"$tour" | reads_as_the_tour cr
    tr '[:lower:] ' '[:upper:]\t' <"$tour" | reads_as_the_tour upper-case-and-tabs
    sed -e "s/^/$bom /" -e "s/ /$nbsp /g" -e G "$tour" | reads_as_the_tour spaces-and-marks
    printf '# caf\xe9\n%s' "$(cat "$tour")" | reads_as_the_tour latin-1-and-no-final-newline
    for encoding in UTF-16LE UTF-16BE; do
        iconv -f UTF-8 -t $encoding "$work/crlf" | reads_as_the_tour $encoding
        printf '%s# é 🙂\n' "$bom" | cat - "$work/spaces-and-marks" | iconv -f UTF-8 -t $encoding |
            reads_as_the_tour $encoding-with-mark
    done
    expect 0 stdin "$bin/kit-ringq" replay - <"$tour"
    cmp "$work/stdin.out" "$here/scripts/tour.expected"
}

refuses_bad_lines_like_ringq() {
    local bad
    for bad in 'push 1' new 'new seq 1 2' 'new ring 4' 'new seq 0' 'new seq 16777217' enqueue \
        'enqueue 1 2' 'enqueue -1' 'enqueue +1' 'enqueue 18446744073709551616' \
        'enqueue_batch 1 0x2' 'dequeue 1' force_enqueue dequeue_batch 'dequeue_batch 65537' 'len\0' '%65537s'; do
        # shellcheck disable=SC2059 # the last two are formats
        printf "new seq 1%65527s\r\n\r\n$bad\r\nlen\r\n" >"$work/bad.txt"
        agree 2 "$work/bad.txt"
        holds c.err 'bad.txt: line 3: '
    done
    for bad in len $'new ffq 1\nforce_enqueue 1'; do
        echo "$bad" >"$work/bad.txt"
        agree 2 "$work/bad.txt"
    done
}

explains_bad_usage() {
    expect 2 usage "$bin/kit-ringq"
    holds usage.err '^Usage:'
    expect 2 usage "$bin/kit-ringq" check ring
    holds usage.err 'not "ring"'
    expect 2 usage "$bin/kit-broken" check MPSC
    holds usage.err 'lacks MPSC'
    expect 2 usage "$bin/kit-ringq" replay "$work/absent"
    holds usage.err 'absent: '
    expect 2 usage "$bin/kit-broken" replay "$here/scripts/tour.txt"
    holds usage.err 'line 16: the adapter has no close'
}

# This run idles for five seconds, so it starts early. schedules_ports_that_wait reads its result.
FAULT=hides expect 1 hides "$bin/kit-waiting" races seq &
hides=$!

for test in passes_our_queues passes_the_inlined_steps fails_broken_queues_for_the_right_reason \
    catches_narrow_races_with_the_hook schedules_ports_that_wait \
    replays_generated_scripts_like_ringq reads_scripts_as_people_save_them \
    refuses_bad_lines_like_ringq explains_bad_usage; do
    $test
    echo "ok    the conformance kit ${test//_/ }"
done
