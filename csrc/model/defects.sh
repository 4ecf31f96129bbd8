# shellcheck shell=bash
# The defects that mutants.sh puts into the library: those of the publications, which
# docs/algorithms describes, then likely slips in closing and waiting.

# A counter that only adds, with its index taken modulo the capacity.
index_by_modulo() {
    edit ringq_block.h 'return (pos & q->layout.mask) / RQ_STEP;' 'return pos / RQ_STEP % q->capacity;'
    edit ringq_block.h 'return q->layout.mask + 1;' 'return q->capacity * RQ_STEP;'
    edit ringq_block.h 'return laps * (int64_t)q->capacity +' 'return rq_lead(tail & ~RQ_CLOSED_BIT, head) / 2 + 0 *'
}

defect 'seq: at capacity 1, a filled stamp is the next free one' seq/1
edit seqqueue.c 'at.pos + state)' 'at.pos + state * RQ_STEP * 2)'
edit seqqueue.c 'at.pos + offset,' 'at.pos + (offset == FILLED ? RQ_STEP * 2 : offset),'
edit seqqueue.c 'return sound;' 'return true;'

defect 'seq: one slot stays empty' seq/3
edit seqqueue.c 'if (lead < 0) {' 'if (lead < 0 || (state == FREE && ringq_len(q) + 1 == q->capacity)) {'

defect 'seq: a try waits for a stalled producer' seq/
edit seqqueue.c 'if (lead < 0) {' 'if (lead < 0 && (state == FREE || ringq_len(q) == 0)) {'
edit seqqueue.c 'if (lead > 0) {' 'if (lead != 0) {'

defect 'seq: the index jumps when the counter wraps' seq/3
index_by_modulo

defect 'mpsc: producers reserve only by CAS' mpsc/3
edit mpscq.c 'if (q->version >= ADDING_VERSION) {' 'if (false) {'

defect 'mpsc: producers add without asking in format 1 too' mpsc/3
edit mpscq.c 'if (q->version >= ADDING_VERSION) {' 'if (true) {'

defect 'mpsc: what did not fit is not taken back' mpsc/3
edit mpscq.c 'if (excess > 0) {' 'if (false) {'

defect 'mpsc: the length counts what is yet to be taken back' mpsc/3
edit mpscq.c 'count(atomic_load_explicit(&q->ticket, memory_order_relaxed), head)' 'count(tail, head)'

defect 'mpsc: a producer sleeps behind what is yet to be taken back' mpsc/3
edit mpscq.c 'length(q, tail, rq_head_for_waiter(q))' 'count(tail, rq_head_for_waiter(q))'

defect 'mpsc: a zero item leaves its slot free' mpsc/
edit mpscq.c 'state, FILLED,' 'state, ((const uint64_t *)items)[i] != 0,'

defect 'mpsc: the fetch-and-add only acquires' mpsc/
edit mpscq.c 'RQ_STEP, memory_order_acq_rel' 'RQ_STEP, memory_order_acquire'

defect 'mpsc: the index jumps when the counter wraps' mpsc/3
index_by_modulo

defect 'overwrite: one node too few' overwrite/
edit vyukov_overwrite.cpp 'SPARE_NODES = 4' 'SPARE_NODES = 3'

defect 'overwrite: a drop while there is room' overwrite/3
edit vyukov_overwrite.cpp '>= static_cast<int64_t>(q->capacity)' '>= static_cast<int64_t>(q->capacity) - 1'

defect 'overwrite: a steal with no second look for room' overwrite/
edit vyukov_overwrite.cpp 'if (is_full(q, tail, head)) {' 'if (length(q, tail, head) > 0) {'

defect 'overwrite: stale wake-ups pile up' overwrite/
edit ringq_wait.c 'seen - RQ_WAKING' 'seen'

defect 'ffq: the first lap counts as free' 'ffq/ ffqm/'
edit ffq.c 'read_rank(cell_at(q, rank)) == FREE' 'read_rank(cell_at(q, rank)) <= FILLED'

defect 'ffqm: the producer goes on after it has inserted' ffqm/
edit ffq.c 'write_rank(cell_at(q, rank), rq_lap(q, rank) + FILLED);' \
    'write_rank(cell_at(q, rank), rq_lap(q, rank) + FILLED); moved -= is_free(q, rq_next(q, rank));'

defect 'ffq: the rank is read before the gap' 'ffq/ ffqm/'
edit ffq.c 'uint64_t gap = read_gap(cell); uint64_t word = read_rank(cell);' \
    'uint64_t word = read_rank(cell); uint64_t gap = read_gap(cell);'

defect 'ffq: empty, although the head has moved' 'ffq/ ffqm/'
edit ffq.c 'atomic_load_explicit(&q->head, memory_order_relaxed) == head' 'true'

defect 'ffq: the tail skips on with no free cell in sight' ffq/
edit ffq.c 'if (to_skip < 0) {' \
    'if (to_skip < 0 && rq_distance(q, tail, rq_head_for_waiter(q)) < (int64_t)q->capacity &&
        atomic_compare_exchange_strong_explicit(&q->tail, &tail, rq_next(q, tail), memory_order_seq_cst, memory_order_relaxed)) {
        atomic_fetch_add_explicit(&q->skipped, 1, memory_order_relaxed);
        atomic_store_explicit(&cell_at(q, tail)->second, rq_lap(q, tail), memory_order_release);
        continue;
    }
    if (to_skip < 0) {'

defect 'ffq: the producer does not pass a slow consumer' 'ffq/ ffqm/'
edit ffq.c 'find_free(q, &end)' '-1'

defect 'ffqm: rank and gap are swapped one by one' ffqm/
edit ffq.c 'rq_pair_cas(cell, word, gap, claiming ? lap + CLAIMED : word, lap)' \
    'atomic_compare_exchange_strong_explicit(&cell->first, &word, claiming ? lap + CLAIMED : word, memory_order_seq_cst, memory_order_relaxed) &&
    (atomic_exchange_explicit(&cell->second, lap, memory_order_seq_cst), true)'

defect 'lfq: a producer trusts a tail that has moved' lfq/
edit lfq.c 'int64_t lead = version_lead(q, tail, FREE);' \
    'int64_t lead = version_lead(q, tail, FREE); if (lead > 0 && lead % 2 == 0) { tail += (uint64_t)lead; lead = 0; }'

defect 'lfq: a consumer trusts a head that has moved' lfq/
edit lfq.c 'int64_t lead = version_lead(q, head, FILLED);' \
    'int64_t lead = version_lead(q, head, FILLED); if (lead > 0 && lead % 2 == 0) { head += (uint64_t)lead; lead = 0; }'

defect 'lfq: no one helps the tail' lfq/
edit lfq.c 'advance(q, &q->tail, tail); continue;' 'continue;'

defect 'lfq: no one helps the head' lfq/
edit lfq.c 'advance(q, &q->head, head); continue;' 'continue;'

defect 'lfq: an enqueue gives 0 on success' lfq/
edit lfq.c 'slot_at(q, tail)); return 1;' 'slot_at(q, tail)); return 0;'

defect 'lfq: a zero item is accepted and vanishes' lfq/
edit lfq.c 'copy_value(q, &value, item);' 'copy_value(q, &value, item); if (value == 0) { return 1; }'

defect 'lfq: slots are aligned to 8 bytes only' lfq/
edit lfq.c 'return (rq_pair *)rq_state(q, rq_index(q, pos));' 'return (rq_pair *)((char *)rq_state(q, rq_index(q, pos)) + 8);'

defect 'lfq: the index jumps when the counter wraps' lfq/3
index_by_modulo

defect 'close: lfq does not seal the last slot' lfq/
edit lfq.c 'if (seal(q, head)) {' 'if (version_lead(q, head, FILLED) < 0) {'

defect 'close: lfq fills a slot that came free after the close' lfq/
edit lfq.c 'atomic_load_explicit(&q->tail, memory_order_relaxed) & RQ_CLOSED_BIT' 'false'

defect 'close: consumers leave before the last item' ''
edit ringq_block.h 'rq_lead(tail, head) <= 0 &&' ''

defect 'close: overwrite says closed before the last item' overwrite/
edit vyukov_overwrite.cpp '&& length(q, tail, head) == 0' ''

defect 'close: producers are not woken' ''
edit ringq_wait.h 'rq_close(q, algorithm); rq_wake(q, RQ_PRODUCERS);' 'rq_close(q, algorithm);'

defect 'wait: a one-item enqueue does not wake a consumer' seq/
edit ringq.c 'rq_wake(q, RQ_CONSUMERS); return RINGQ_OK;' 'return RINGQ_OK;'

defect 'wait: a one-item dequeue does not wake a producer' seq/
edit ringq.c 'rq_wake(q, RQ_PRODUCERS); return RINGQ_OK;' 'return RINGQ_OK;'

defect 'close: consumers are not woken' ''
edit ringq_wait.h 'rq_wake(q, RQ_CONSUMERS); }' '}'

defect 'close: a dead producer holds a wait for ever' ''
edit ringq_wait.c 'now >= deadline' 'false'

defect 'close: a producer gets no grace' ''
edit ringq_wait.c 'now >= deadline' 'true'

defect 'close: a slow producer on a created queue is given up' ''
edit ringq_wait.c 'rq_is_private(q) || algorithm' 'algorithm'

defect 'wait: no look at the counters after the announcement' ''
edit ringq_wait.c 'if (!is_ready(waiter)) {' 'if (waiter->stalls < PATIENCE) {'

defect 'wait: a sleep without limit behind a call in flight' ''
edit ringq_wait.c 'nap_ns(waiter->stalls, time_left)' 'time_left'

defect 'spsc: the counter moves before the item is copied' spsc/
edit spsc.c 'rq_copy(item, place_at(q, head), (size_t)q->item_size); return advance(q, RQ_CONSUMERS, head, 1);' \
    'advance(q, RQ_CONSUMERS, head, 1); rq_copy(item, place_at(q, head), (size_t)q->item_size); return 1;'

defect 'spsc: a batch forgets its second span' spsc/
edit spsc.c '+ (n - first) * RQ_STEP' ''

defect 'spsc: the closed bit counts as an item' spsc/
edit spsc.c 'end & ~RQ_CLOSED_BIT' 'end'

defect 'spsc: a batch makes do with an old copy of the counter' spsc/
edit spsc.c 'n = n < want ? (size_t)' 'n = n == 0 ? (size_t)'

defect 'fence: a sleeper does not ask for it' 'spsc/ ffq/'
edit ringq_wait.c 'rq_restore_fence(q, rq_other(side)); return seen' 'return seen'

defect 'fence: the asker fences only itself' 'spsc/ ffq/'
edit ringq_fence.h '!rq_fence_everyone()' '(atomic_thread_fence(memory_order_seq_cst), false)'

defect 'fence: a closer does not ask for it' 'spsc/ ffq/'
edit ringq_fence.h 'rq_restore_fence(q, RQ_PRODUCERS);' ''

defect 'fence: it can be dropped after a close' 'spsc/ ffq/'
edit ringq_fence.h '~(uint64_t)RQ_MAY_DROP' '~(uint64_t)0'

defect 'fence: the owner does not look again after its store' 'spsc/ ffq/'
edit ringq_fence.h 'rq_fence_late(q, side);' ''

defect 'fence: the owner does not look again after writing moving' 'spsc/ ffq/'
edit ringq_fence.h 'RQ_LIKELY(rq_is_unfenced(q, RQ_PRODUCERS))' 'true'

defect 'fence: a consumer says closed while the tail is moving' 'spsc/ ffq/'
edit ringq_block.h 'atomic_load_explicit(&q->moving, memory_order_relaxed) != (tail | RQ_CLOSED_BIT)' 'true'

defect 'fence: moving stays set after a refusal' 'spsc/ ffq/'
edit ringq_fence.h 'atomic_store_explicit(&q->moving, 0, memory_order_relaxed);' ''

defect 'wait: a wake starts no new epoch' ''
edit ringq_wait.c '((seen | RQ_WAKE_FLAGS) + 1) | RQ_WAKING' 'RQ_WAKING'

defect 'wait: no one finishes the wake of a dead waker' ''
edit ringq_wait.h 'if (seen & RQ_WAKE_FLAGS) {' 'if (seen & RQ_ASLEEP) {'

defect 'wait: a failed try on lfq does not wake for a dead peer' lfq/
edit ringq_wait.h 'rq_rouse(q, other);' ''

defect 'wait: a waiter on lfq does not wake for a dead peer' lfq/
edit ringq_wait.c 'waiter->stalls = 0; rq_rouse(waiter->q, rq_other(waiter->side));' 'waiter->stalls = 0;'

defect 'wait: a commit wakes no one' overwrite/
edit ringq_wait.h 'rq_tell(q, rq_other(side), rq_algorithm_of(q)->commit(q, side))' 'rq_algorithm_of(q)->commit(q, side)'

defect 'wait: the sleep ignores the deadline' ''
edit ringq_wait.c 'rq_word_sleep(word, announced, time_left)' 'rq_word_sleep(word, announced, RINGQ_FOREVER)'

defect 'wait: the deadline comes early' ''
edit ringq_wait.c 'now + timeout_ns :' 'now + timeout_ns / 2 :'
