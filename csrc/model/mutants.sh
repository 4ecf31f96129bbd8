#!/usr/bin/env bash
# Shows that the model check bites. `make mutants` runs this from the top level, and
# MUTANTS_ONLY=REGEX keeps the mutants whose name matches.
#
# A mutant is a copy of the library with one defect from a *defects.sh, or with one memory order
# one step weaker. Each must compile, and then fail the check. An order that the check cannot
# show to be needed says so in the comment above it:
#
#     The model passes with relaxed: the reason to keep the order all the same.
#
# The order named there is reported as a survivor, and the next weaker ones must fail.
set -euo pipefail

only=${1-}
here=$(dirname "$0")
read -ra core <<<"${CORE:?}"
read -ra headers <<<"${HEADERS:?}"
read -ra compile_c <<<"${COMPILE_C:?}"
read -ra compile_cxx <<<"${COMPILE_CXX:?}"
read -ra link <<<"${LINK:?}"
work=$OUT/mutants
readonly found_failure=3
# Bound and budget. Most mutants fail the cheap searches, so those come first.
readonly searches=("1 0" "2 0" "2 10000")
count=0

die() {
    echo "mutants: $*" >&2
    exit 1
}

kinds_of() {
    case $1 in
    seqqueue.c) echo seq/ ;;
    lfq.c) echo lfq/ ;;
    mpscq.c) echo mpsc/ ;;
    ffq.c) echo ffq/ ffqm/ ;;
    spsc.c) echo spsc/ ;;
    messages.c | csrc/core/message_* | csrc/core/crowd.c) echo messages/ ;;
    ringq_inline.h) echo spsc/ seq/ ;;
    csrc/core/fence.[ch]) echo spsc/ ffq/ ;;
    vyukov_overwrite.cpp) echo overwrite/ ;;
    esac
}

# new_mutant NAME KINDS EXPECTED copies the library to $dir. It fails if NAME is not wanted.
new_mutant() {
    [[ $1 =~ $only ]] || return 1
    count=$((count + 1))
    dir=$work/$count
    mkdir "$dir"
    cp --parents "${core[@]}" "${headers[@]}" csrc/core/{cpu,pair,system}.h "$here"/{platform,hooks,inlined}.h "$dir"
    printf '%s\n' "$@" >"$dir/about"
}

# defect NAME KINDS starts a mutant, and each edit after it changes that mutant.
defect() {
    new_mutant "$1" "$2" caught || dir=
}

# edit FILE OLD NEW is replace_once in that mutant.
edit() {
    [[ -z $dir ]] || replace_once "$dir/$1" "$2" "$3" || die "cannot make: $(head -n 1 "$dir/about")"
}

# The orders one step weaker than $2, for an operation that is a load, a store or an update.
weaker() {
    case $1:$2 in
    load:seq_cst) echo acquire ;;
    store:seq_cst) echo release ;;
    update:seq_cst) echo acq_rel ;;
    update:acq_rel) echo acquire release ;;
    *:acquire | *:release) echo relaxed ;;
    esac
}

weaken_orders() {
    local file line column token function operation order passes new replacement expected
    while read -r file line column token function operation order passes; do
        for new in $passes $(weaker "$operation" "${passes:-$order}"); do
            expected=caught
            [[ $new != "$passes" ]] || expected=survives
            replacement=memory_order_$new
            [[ $token != __ATOMIC_* ]] || replacement=__ATOMIC_${new^^}
            [[ $token != 'rq_pair_cas(' ]] || replacement="rq_pair_cas_explicit($replacement, "
            if new_mutant "$file:$line $function: $order to $new" "$(kinds_of "$file")" $expected; then
                sed -Ei "${line}s/^(.{$column}).{${#token}}/\\1$replacement/" "$dir/$file"
            fi
        done
    done <"$work/orders"
}

# Compiles what the mutant in $1 has changed, and links it with the rest.
build() {
    local file objects=() all=false
    for file in "${headers[@]}"; do
        cmp -s "$file" "$1/$file" || all=true
    done
    for file in "${core[@]}"; do
        if ! $all && cmp -s "$file" "$1/$file"; then
            objects+=("$OUT/core/$file.o")
            continue
        fi
        objects+=("$1/$file.o")
        case $file in
        *.c) "${compile_c[@]}" -c -o "$1/$file.o" "$1/$file" || return ;;
        *) "${compile_cxx[@]}" -c -o "$1/$file.o" "$1/$file" || return ;;
        esac
    done
    "${link[@]}" -o "$1/model" "$OUT"/harness/*.o "${objects[@]}"
}

# Prints one line for the mutant in $1. It starts with "caught", "survives" or "WRONG".
judge() {
    local name kinds expected search status report
    { read -r name && read -r kinds && read -r expected; } <"$1/about"
    if ! build "$1" >&2; then
        echo "WRONG     $name: it does not compile"
        return
    fi
    for search in "${searches[@]}"; do
        status=0
        # shellcheck disable=SC2086 # both are lists of words
        report=$(timeout 900 "$1/model" -q $search $kinds) || status=$?
        ((status == 0)) || break
    done
    rm "$1/model"
    case $status:$expected in
    "$found_failure:caught") echo "caught    $name <- ${report##*FAILED: }: ${report%%$'\n'*}" ;;
    "$found_failure:survives") echo "WRONG     $name: its comment says that the model passes" ;;
    0:survives) echo "survives  $name, for the reason in its comment" ;;
    0:caught) echo "WRONG     $name: not caught" ;;
    *) echo "WRONG     $name: the check ended with status $status" ;;
    esac
}

# Runs a command in the background once fewer than $JOBS are running.
spawn() {
    while (($(jobs -rp | wc -l) >= JOBS)); do
        wait -n || true
    done
    "$@" &
}

rm -rf "$work"
mkdir -p "$work"
for script in edit defects messages_defects; do
    # shellcheck source=/dev/null
    source "$here/$script.sh"
done
defects=$count
awk -f "$here/orders.awk" "${core[@]}" "${headers[@]}" | grep -v "^$here/" >"$work/orders"
weaken_orders
((count > 0)) || die "no mutant's name matches $only"

# shellcheck disable=SC2086 # a list of words
printf '%s/\n' ${KINDS:?} | xargs -n 1 -P "$JOBS" "$OUT/model" -q ${searches[-1]} ||
    die "the unchanged library fails the check"
{
    for ((i = 1; i <= count; i++)); do
        spawn judge "$work/$i"
    done
    wait
} | tee "$work/report"

caught=$(grep -c '^caught' "$work/report" || true)
survived=$(grep -c '^survives' "$work/report" || true)
echo "$defects defects and $((count - defects)) weaker orders: $caught caught, $survived survive with a reason"
((caught + survived == count)) || die "$((count - caught - survived)) went wrong; see $work"
