# shellcheck shell=bash
# The defects that mutants.sh puts into the library: those of the publications, which
# docs/algorithms describes, then likely slips in closing and waiting.

# A counter that only adds, with its index taken modulo the capacity.
index_by_modulo() {
    edit csrc/core/block.h 'return (pos & q->layout.mask) / RQ_STEP;' 'return pos / RQ_STEP % q->capacity;'
    edit csrc/core/block.h '? pos + RQ_STEP : (pos | q->layout.mask) + 1;' '? pos + RQ_STEP : pos + RQ_STEP;'
    edit csrc/core/block.h 'return q->layout.mask + 1;' 'return q->capacity * RQ_STEP;'
    edit csrc/core/block.h 'return laps * (int64_t)q->capacity +' 'return rq_lead(tail & ~RQ_CLOSED_BIT, head) / 2 + 0 *'
}

defect 'seq: at capacity 1, a filled stamp is the next free one' seq/1
edit seqqueue.c 'pos + state)' 'pos + state * RQ_STEP * 2)'
edit seqqueue.c 'tail + FILLED); rq_look_ahead(stamp); return rq_finish(q, RQ_PRODUCERS, RINGQ_OK); } if' 'tail + RQ_STEP * 2); return rq_finish(q, RQ_PRODUCERS, RINGQ_OK); } if'
edit seqqueue.c 'return sound;' 'return true;'

defect 'seq: one slot stays empty' seq/3
edit seqqueue.c 'stamp_lead(stamp, tail, FREE);' 'ringq_len(q) + 1 == q->capacity ? -1 : stamp_lead(stamp, tail, FREE);'

defect 'seq: a try waits for a stalled producer' seq/
edit seqqueue.c 'if (lead < 0) { return rq_finish(q, RQ_CONSUMERS,' 'if (lead < 0 && ringq_len(q) == 0) { return rq_finish(q, RQ_CONSUMERS,'

defect 'seq: an eviction does not move the head' seq/
edit seqqueue.c 'stamp == oldest + FILLED && rq_race(&q->head, &oldest, rq_next(q, oldest))' 'stamp == oldest + FILLED'

defect 'seq: an eviction does not wait for the oldest item' seq/
edit seqqueue.c 'stamp == oldest + FILLED && rq_race(&q->head, &oldest,' 'rq_race(&q->head, &oldest,'

defect 'seq: consumers say closed while an eviction has the slot' seq/
edit seqqueue.c 'return may_fill ?' 'return may_fill && false ?'

defect 'seq: an eviction in shared memory passes a close' seq/
edit seqqueue.c 'if (!rq_is_private(q)) {' 'if (false) {'

defect 'seq: an eviction leaves a stamp that is two laps behind' seq/
edit seqqueue.c 'rq_publish(stamp, tail + (uint64_t)EVICTED);' ''

defect 'seq: an eviction wakes no consumer' seq/
edit seqqueue.c 'rq_finish(q, RQ_PRODUCERS, replace_oldest(q, tail, item, evicted))' 'replace_oldest(q, tail, item, evicted)'

defect 'seq: the index jumps when the counter wraps' seq/3
index_by_modulo

defect 'mpsc: producers reserve only by CAS' mpsc/3
edit mpscq.c '&& q->version >= ADDING_VERSION) {' '&& false) {'

defect 'mpsc: producers add without asking in format 1 too' mpsc/3
edit mpscq.c '&& q->version >= ADDING_VERSION) {' ') {'

defect 'mpsc: what did not fit is not taken back' mpsc/3
edit mpscq.c 'if (excess > 0) {' 'if (false) {'

defect 'mpsc: the length counts what is yet to be taken back' mpsc/3
edit mpscq.c 'count(atomic_load_explicit(&q->ticket, memory_order_relaxed), head)' 'count(tail, head)'

defect 'mpsc: a producer sleeps behind what is yet to be taken back' mpsc/3
edit mpscq.c 'length(q, tail, rq_head_for_waiter(q))' 'count(tail, rq_head_for_waiter(q))'

defect 'mpsc: a zero item leaves its slot free' mpsc/
edit mpscq.c 'rq_publish(state, FILLED)' 'rq_publish(state, *(const uint64_t *)item != 0)'

defect 'mpsc: the fetch-and-add only acquires' mpsc/
edit mpscq.c 'RQ_STEP, memory_order_acq_rel' 'RQ_STEP, memory_order_acquire'

defect 'mpsc: the index jumps when the counter wraps' mpsc/3
index_by_modulo

defect 'overwrite: one node too few' overwrite/
edit vyukov_overwrite.cpp 'SPARE_NODES = 4' 'SPARE_NODES = 3'

defect 'overwrite: a drop while there is room' overwrite/3
edit vyukov_overwrite.cpp '>= static_cast<int32_t>(q->capacity)' '>= static_cast<int32_t>(q->capacity) - 1'

defect 'overwrite: a steal with no second look for room' overwrite/
edit vyukov_overwrite.cpp 'if (is_full(q, tail, head)) {' 'if (length(q, tail, head) > 0) {'

defect 'overwrite: stale wake-ups pile up' overwrite/
edit csrc/core/wake.c 'seen - RQ_WAKING' 'seen'

defect 'ffq: the first lap counts as free' 'ffq/ ffqm/'
edit ffq.c 'rq_read_state(&cell_at(q, rank)->first) == FREE' 'rq_read_state(&cell_at(q, rank)->first) <= FILLED'

defect 'ffqm: the producer goes on after it has inserted' ffqm/
edit ffq.c '/* line 11 */' 'if (is_free(q, rq_next(q, rank))) { enqueue_batch_multi(q, item, 1, patience); }'
edit ffq.c 'RQ_NOINLINE ringq_status dequeue_slowly(ringq *q, void *item, rq_patience patience);' \
    'static rq_result enqueue_batch_multi(ringq *, const void *, size_t, rq_patience); RQ_NOINLINE ringq_status dequeue_slowly(ringq *, void *, rq_patience);'

defect 'ffq: the rank is read before the gap' 'ffq/ ffqm/'
edit ffq.c 'uint64_t gap = read_gap(cell); uint64_t word = rq_read_state(&cell->first);' \
    'uint64_t word = rq_read_state(&cell->first); uint64_t gap = read_gap(cell);'

defect 'ffq: empty, although the head has moved' 'ffq/ ffqm/'
edit ffq.c 'atomic_load_explicit(&q->head, memory_order_relaxed) == head' 'true'

defect 'ffq: the tail skips on with no free cell in sight' ffq/
edit ffq.c '&& !find_free(q, &first)) {' \
    '&& !find_free(q, &first)) { if (rq_distance(q, tail, rq_head_for_waiter(q)) < (int64_t)q->capacity &&
        atomic_compare_exchange_strong_explicit(&q->tail, &tail, rq_next(q, tail), memory_order_seq_cst, memory_order_relaxed)) {
        atomic_fetch_add_explicit(&q->skipped, 1, memory_order_relaxed);
        atomic_store_explicit(&cell_at(q, tail)->second, rq_lap(q, tail), memory_order_release);
        continue;
    }'

defect 'ffq: the producer does not pass a slow consumer' 'ffq/ ffqm/'
edit ffq.c '!find_free(q, &first)' 'true'

defect 'ffqm: rank and gap are swapped one by one' ffqm/
edit ffq.c 'rq_pair_cas(cell, word, gap, claiming ? lap + CLAIMED : word, lap)' \
    'atomic_compare_exchange_strong_explicit(&cell->first, &word, claiming ? lap + CLAIMED : word, memory_order_seq_cst, memory_order_relaxed) &&
    (atomic_exchange_explicit(&cell->second, lap, memory_order_seq_cst), true)'

defect 'lfq: a producer trusts a tail that has moved' lfq/
edit lfq.c 'int64_t lead = version_lead(q, tail, FREE);' \
    'int64_t lead = version_lead(q, tail, FREE); if (lead > 0 && lead % 2 == 0) { tail += (uint64_t)lead; next += (uint64_t)lead; lead = 0; }'

defect 'lfq: a consumer trusts a head that has moved' lfq/
edit lfq.c 'int64_t lead = version_lead(q, head, FILLED);' \
    'int64_t lead = version_lead(q, head, FILLED); if (lead > 0 && lead % 2 == 0) { head += (uint64_t)lead; next += (uint64_t)lead; emptied += (uint64_t)lead; lead = 0; }'

defect 'lfq: no one helps the tail' lfq/
edit lfq.c 'advance(&q->tail, tail, next); /* e80' '/* e80'

defect 'lfq: no one helps the head' lfq/
edit lfq.c 'advance(&q->head, head, next); /* d108' '/* d108'

defect 'lfq: an enqueue gives the failure code on success' lfq/
edit lfq.c '/* e76 */ rq_look_ahead(slot); return RINGQ_OK;' 'return RINGQ_FULL;'

defect 'lfq: a zero item is accepted and vanishes' lfq/
edit lfq.c 'copy_value(q, &value, item);' 'copy_value(q, &value, item); if (value == 0) { return RINGQ_OK; }'

defect 'lfq: slots are aligned to 8 bytes only' lfq/
edit lfq.c '(char *)q + sizeof(ringq))' '(char *)q + sizeof(ringq) + 8)'

defect 'lfq: the index jumps when the counter wraps' lfq/3
index_by_modulo

defect 'close: lfq does not seal the last slot' lfq/
edit lfq.c 'if (seal(q, head)) {' 'if (version_lead(q, head, FILLED) < 0) {'

defect 'close: lfq fills a slot that came free after the close' lfq/
edit lfq.c 'atomic_load_explicit(&q->tail, memory_order_relaxed) & RQ_CLOSED_BIT' 'false'

defect 'close: consumers leave before the last item' ''
edit csrc/core/block.h 'rq_lead(tail, head) <= 0 &&' ''

defect 'close: overwrite says closed before the last item' overwrite/
edit vyukov_overwrite.cpp '&& length(q, tail, head) == 0' ''

defect 'close: producers are not woken' ''
edit csrc/core/wake.c 'rq_close(q, algorithm); rq_wake(q, RQ_PRODUCERS);' 'rq_close(q, algorithm);'

defect 'wait: a one-item enqueue does not wake a consumer' seq/
edit seqqueue.c 'rq_finish(q, RQ_PRODUCERS, RINGQ_OK)' 'RINGQ_OK'

defect 'wait: a one-item dequeue does not wake a producer' seq/
edit seqqueue.c 'rq_finish(q, RQ_CONSUMERS, RINGQ_OK)' 'RINGQ_OK'

defect 'close: consumers are not woken' ''
edit csrc/core/wake.c 'rq_wake(q, RQ_CONSUMERS); }' '}'

defect 'close: a dead producer holds a wait for ever' ''
edit csrc/core/wake.c 'now >= deadline' 'false'

defect 'close: a producer gets no grace' ''
edit csrc/core/wake.c 'now >= deadline' 'true'

defect 'close: a slow producer on a created queue is given up' ''
edit csrc/core/wake.c 'rq_is_private(q) || algorithm' 'algorithm'

defect 'wait: no look at the counters after the announcement' ''
edit csrc/core/wait.c 'is_stalled = is_ready(waiter);' 'is_stalled = waiter->stalls >= PATIENCE;'

defect 'wait: a sleep without limit behind a call in flight' ''
edit csrc/core/wait.c 'announced, nap_ns(waiter->stalls, time_left)' 'announced, time_left'

defect 'spsc: the counter moves before the item is copied' spsc/
edit spsc.c 'rq_get(q, place_at(q, head), item); status = hand_on(q, RQ_CONSUMERS, head, rq_next(q, head));' \
    'status = hand_on(q, RQ_CONSUMERS, head, rq_next(q, head)); rq_get(q, place_at(q, head), item);'

defect 'spsc: a limit passes the end of the lap' spsc/
edit spsc.c '(q->capacity - 1) * RQ_STEP' 'q->capacity * RQ_STEP'

defect "spsc: a limit passes the other side's counter" spsc/
edit spsc.c 'rq_lead(end, last) < 0 ? end : last' 'last + 0 * end'

defect 'spsc: a limit outlasts the wrap' spsc/
edit spsc.c '*limit > pos' 'false'

defect 'spsc: the fast path does not wake a sleeper that has asked' spsc/
edit spsc.c 'return rq_finish(q, side, RINGQ_OK);' 'return RINGQ_OK;'

defect 'spsc: the fast path does not fence when it is asked' spsc/
edit spsc.c 'rq_fence_late(q, side);' ''

defect 'spsc: the fast path does not look at the fence before it enqueues' spsc/
edit spsc.c '|| !rq_begin_moving(q, tail)' ''

defect 'spsc: a batch forgets its second span' spsc/
edit spsc.c '+ (n - first) * RQ_STEP' ''

defect 'spsc: the closed bit counts as an item' spsc/
edit spsc.c 'end & ~RQ_CLOSED_BIT' 'end'

defect 'spsc: a batch makes do with an old copy of the counter' spsc/
edit spsc.c 'n = n < want ? (size_t)' 'n = n == 0 ? (size_t)'

defect 'fence: a sleeper does not ask for it' 'spsc/ ffq/'
edit csrc/core/wait.c 'rq_restore_fence(q, rq_other(side)); return seen' 'return seen'

defect 'fence: the asker fences only itself' 'spsc/ ffq/'
edit csrc/core/fence.c '!rq_fence_everyone()' '(atomic_thread_fence(memory_order_seq_cst), false)'

defect 'fence: a closer does not ask for it' 'spsc/ ffq/'
edit csrc/core/fence.c 'rq_restore_fence(q, RQ_PRODUCERS);' ''

defect 'fence: it can be dropped after a close' 'spsc/ ffq/'
edit csrc/core/fence.c '~(uint64_t)RQ_MAY_DROP' '~(uint64_t)0'

defect 'fence: the owner does not look again after its store' 'spsc/ ffq/'
edit csrc/core/fence.h 'rq_fence_late(q, side);' ''

defect 'fence: the owner does not look again after writing moving' 'spsc/ ffq/'
edit csrc/core/fence.h 'RQ_LIKELY(rq_is_unfenced(q, RQ_PRODUCERS))' 'true'

defect 'fence: a consumer says closed while the tail is moving' 'spsc/ ffq/'
edit csrc/core/block.h 'atomic_load_explicit(&q->moving, memory_order_relaxed) != (tail | RQ_CLOSED_BIT)' 'true'

defect 'fence: moving stays set after a refusal' 'spsc/ ffq/'
edit csrc/core/fence.h 'atomic_store_explicit(&q->moving, 0, memory_order_relaxed);' ''

defect 'wait: a wake starts no new epoch' ''
edit csrc/core/wake.c '((seen | RQ_WAKE_FLAGS) + 1) | RQ_WAKING' 'RQ_WAKING'

defect 'wait: no one finishes the wake of a dead waker' ''
edit csrc/core/block.h '& RQ_WAKE_FLAGS) != 0' '& RQ_ASLEEP) != 0'

defect 'wait: a failed try on lfq does not wake for a dead peer' lfq/
edit csrc/core/wake.c 'rq_wake_forgotten(q, rq_other(side));' ''

defect 'wait: a waiter on lfq does not wake for a dead peer' lfq/
edit csrc/core/wait.c 'waiter->stalls = 0; rq_wake_forgotten(waiter->q, rq_other(waiter->side));' 'waiter->stalls = 0;'

defect 'wait: a commit wakes no one' overwrite/
edit csrc/core/wait.h 'rq_finish(q, side, rq_algorithm_of(q)->commit(q, side))' 'rq_algorithm_of(q)->commit(q, side)'

defect 'wait: the sleep ignores the deadline' ''
edit csrc/core/wait.c 'rq_word_sleep(word, announced, time_left)' 'rq_word_sleep(word, announced, RINGQ_FOREVER)'

defect 'wait: the deadline comes early' ''
edit csrc/core/wait.c 'now + timeout_ns :' 'now + timeout_ns / 2 :'

# watched NAME OLD NEW is a defect in the watch.
watched() {
    defect "watch: $1" 'seq/2 spsc/2'
    edit csrc/core/watch.c "${@:2}"
}

watched 'no look after the announcement' 'verdict = judge(watch, true);' 'verdict = WATCH_BLOCKED;'

watched 'a stall counts as ready' 'is_stalled ? WATCH_STALLED' 'is_stalled ? WATCH_READY'

watched 'a sleep without limit behind a stall' 'verdict == WATCH_STALLED,' 'false,'

watched 'the descriptor is lowered after the count' \
    'watch->set_descriptor(watch, is_ready); if (!is_ready) { count_reset(watch); }' \
    'if (!is_ready) { count_reset(watch); } watch->set_descriptor(watch, is_ready);'

watched 'the resets are counted after the raise' \
    'watch->set_descriptor(watch, true);' \
    'watch->set_descriptor(watch, true); served = atomic_load_explicit(&watch->resets, memory_order_acquire);'

watched 'a stop does not reach a thread that sleeps on the queue' 'rq_wake(watch->q, watch->side);' ''

watched 'no look for a stop after the announcement' '|| is_watch_stopped(watch)' ''

defect 'batch: a slot is handed on before its item is copied' 'seq/ ffq/'
edit csrc/core/algorithm.h 'rq_copy(side ==' 'rq_publish(rq_state(q, index), run.value); rq_copy(side =='

defect 'batch: a run does not go round the ring' mpsc/
edit csrc/core/algorithm.h '++index == run.slots' '++index == 0'

defect "batch: a run's values do not follow the lap" 'seq/3 ffq/'
edit csrc/core/algorithm.h 'run.value += run.wrap_step;' ''

# inlined NAME KIND OLD NEW is a defect in ringq_inline.h.
inlined() {
    defect "inline: $1" "$2"
    edit ringq_inline.h "${@:3}"
}

inlined 'the producer does not name its tail in moving' spsc/ 'tail + RINGQ_CLOSED_BIT,' '0,'

inlined 'the producer does not look at the fence before its store' spsc/ \
    'RINGQ_AT_PRODUCER_FENCE))) { __atomic_store_n' 'RINGQ_AT_PRODUCER_FENCE)) && 0) { __atomic_store_n'

inlined 'the producer does not finish when it is asked' spsc/ 'ringq_inline_finish(q, RINGQ_AS_PRODUCER);' ''

inlined 'the consumer does not finish when it is asked' spsc/ 'ringq_inline_finish(q, RINGQ_AS_CONSUMER);' ''

inlined 'the consumer steps at its limit' spsc/ 'head < *ringq_inline_word(q, RINGQ_AT_HEAD_LIMIT)' \
    'head <= *ringq_inline_word(q, RINGQ_AT_HEAD_LIMIT)'

inlined 'a step wakes no one' seq/ 'ringq_inline_finish(q, side);' ''

inlined 'a claim that loses goes on' seq/ 'ringq_inline_back_off(timeout_ns); return 0;' 'return timeout_ns >= -1;'

inlined "the producer steps at the lap's last slot" seq/ 'ringq_inline_in_lap(q, tail) <' 'ringq_inline_in_lap(q, tail) <='

defect 'inline: a finish does not fence' spsc/
edit csrc/core/inline_calls.c 'q->kind == RINGQ_SPSC' 'false'
