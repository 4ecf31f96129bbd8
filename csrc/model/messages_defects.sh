# shellcheck shell=bash
# The defects that mutants.sh puts into Messages: in room and order, then deaths, then waiting.

# slip NAME FILE OLD NEW is a defect with one edit so far.
slip() {
    defect "messages: $1" messages/
    edit "${@:2}"
}

slip 'one spare descriptor fewer' messages.c 'SPARE_DESCRIPTORS = 2' 'SPARE_DESCRIPTORS = 1'

slip 'claims reach a grain too far' messages.c '<= local->one_lap;' '<= local->one_lap + GRAIN;'

slip 'claims stop a grain short' messages.c '<= local->one_lap;' '< local->one_lap;'

defect 'messages: a message runs over the end' messages/64
edit messages.c '+ span <= local->end)' '+ span <= local->end + GRAIN)'

slip 'the longest message is a grain too long' messages.c '(grains + 1) / 2 <<' '(grains + 3) / 2 <<'

slip 'positions are compared without their wrap' messages.c 'rq_lead(position(a), position(b))' \
    'GRAIN * ((position(a) > position(b)) - (position(a) < position(b)))'

slip 'positions are compared as signed numbers' messages.c 'rq_lead(position(a), position(b))' \
    'GRAIN * (((int64_t)position(a) > (int64_t)position(b)) - ((int64_t)position(a) < (int64_t)position(b)))'

slip 'the tail is trusted' messages.c 'RQ_LIKELY(lead(at->next, at->last) < 0)' 'true'

slip 'a search that is lapped says damaged' messages.c 'at->next == at_first' 'true'

slip 'a stale cursor says damaged' messages.c 'read_descriptor(q, at.index) == at.next ?' 'true ?'

slip 'a claim is a plain store' messages.c \
    '!atomic_compare_exchange_strong_explicit(descriptor(q, index), &old, word, memory_order_seq_cst, memory_order_relaxed)' \
    '(atomic_store_explicit(descriptor(q, index), word + 0 * old, memory_order_seq_cst), false)'

slip 'a message is filled before it is copied' csrc/core/message_fast_paths.c \
    'rq_copy_span(local->bytes + from / BYTE, data, length); publish(q, index, filled);' \
    'publish(q, index, filled); rq_copy_span(local->bytes + from / BYTE, data, length);'

slip 'a message is popped before it is copied' messages.c \
    'rq_copy_span(buffer, data, *length); return rq_messages_pop(q);' \
    'status = rq_messages_pop(q); rq_copy_span(buffer, data, *length); return status;'

slip 'the fast enqueue passes a close' csrc/core/message_fast_paths.c 'RQ_UNLIKELY(state(last) == CLOSED) ||' ''

slip 'the fast enqueue trusts the tail' csrc/core/message_fast_paths.c '|| RQ_UNLIKELY(rq_lead(old, position(last)) >= 0)' ''

slip 'the fast enqueue reaches a grain too far' csrc/core/message_fast_paths.c '> local->one_lap - span' '> local->one_lap - span + GRAIN'

slip 'the fast dequeue reads an open claim' csrc/core/message_fast_paths.c 'state(word) != FILLED ||' ''

slip 'the fast enqueue wakes no one' csrc/core/message_calls.c '? rq_wake(q, RQ_CONSUMERS)' '? RINGQ_OK'

slip 'the fast dequeue wakes no one' csrc/core/message_calls.c '? rq_wake(q, RQ_PRODUCERS) : check_and_dequeue' '? RINGQ_OK : check_and_dequeue'

slip "a run's last message is not popped" csrc/core/message_calls.c 'if (pops_first) {' 'if (pops_first && false) {'

slip 'the trailer starts a byte late' messages.c 'unused >= MOST_DETAIL' 'unused > MOST_DETAIL'

slip 'a close that loses to a claim gives up' messages.c '0, CLOSED))) {' '0, CLOSED))) { break;'

slip 'a close overwrites a claim' messages.c '!take_descriptor(q, at.index, at.next, describe(at.last + GRAIN, 0, CLOSED))' \
    '(atomic_store_explicit(descriptor(q, at.index), describe(at.last + GRAIN, 0, CLOSED), memory_order_seq_cst), false)'

slip 'a claim that loses to a close goes on' messages.c \
    'if (state(at.last) == CLOSED) { return RINGQ_CLOSED;' 'if (state(at.last) == CLOSED && patience % 4 == 0) { return RINGQ_CLOSED;'

slip 'the length counts an abort' messages.c 'note_gap(q, reservation->claim[0], reservation->claim[1]);' ''

slip 'the length counts a dropped orphan' messages.c 'note_gap(q, index, word);' ''

slip 'a late opener moves the last gap back' messages.c '|| read_descriptor(q, index) != word' ''

slip 'a number is used again with its old claims' messages.c 'drop_orphan(q, i, word);' ''

slip "an opener drops other peers' claims" messages.c 'word == describe(word, peer, CLAIMED)' 'state(word) == CLAIMED'

slip 'a number shows as alive before its claims are dropped' messages.c \
    'if (lock == RQ_LOCK_TAKEN) { for' 'if (lock == RQ_LOCK_TAKEN) { (void)rq_lock_byte(local->fd, peer); for'

slip 'a peer does not show as alive' messages.c 'lock = rq_lock_byte(local->fd, peer);' ''

slip 'a live peer is taken for dead' messages.c '!rq_is_byte_locked(local->fd, detail(word))' 'true'

slip 'a dead peer is taken for live' messages.c '!rq_is_byte_locked(local->fd, detail(word))' 'false'

slip 'the consumer takes itself for dead' messages.c 'detail(word) != local->peer &&' ''

slip 'an orphan is dropped by a plain store' messages.c \
    'atomic_compare_exchange_strong_explicit(descriptor(q, index), &word, describe(word, detail(word), DROPPED), memory_order_release, memory_order_relaxed);' \
    'atomic_store_explicit(descriptor(q, index), describe(word, detail(word), DROPPED), memory_order_release);'

slip 'a second consumer is let in' messages.c 'rq_lock_byte(local->fd, RQ_CONSUMER_BYTE)' 'RQ_LOCK_TAKEN'

slip 'a new consumer does not repair head_index' messages.c \
    'note_head(q, (at.index != 0 ? at.index : local->descriptors) - 1);' ''

slip 'head_index moves before the head' messages.c \
    'uint64_t head, uint64_t index) {' 'uint64_t head, uint64_t index) { note_head(q, index);'

slip 'a new consumer passes the message that was being read' messages.c \
    'local->is_consumer = true;' 'local->is_consumer = true;
    if (atomic_load_explicit(&q->passed, memory_order_relaxed) == at.next) { move_head(q, position(at.next) + rq_head_for_waiter(q) % GRAIN, at.index); }'
edit messages.c 'const char *start = bytes_at(q, offset(local, word) - span);' \
    'const char *start = bytes_at(q, offset(local, word) - span); atomic_store_explicit(&q->passed, word, memory_order_relaxed);'

slip "orphans are counted before the head's store" messages.c 'return counted + (head - counted) % GRAIN;' 'return counted;'
edit messages.c '&q->orphans, orphans,' '&q->orphans, orphans + (detail(word) != 0),'

slip "orphans are counted after the head's store" messages.c 'return counted + (head - counted) % GRAIN;' 'return counted;'
edit messages.c '% GRAIN, at.index);' \
    '% GRAIN, at.index); atomic_store_explicit(&q->orphans, orphans + (detail(word) != 0), memory_order_release);'

slip 'an abort counts as an orphan' messages.c '(detail(word) != 0)' '1'

slip 'a pop forgets the count' messages.c '+ head % GRAIN' ''

slip "a dead requester's room stays reserved" messages.c '|| is_orphan(local, seen)' ''

slip "a live requester's room is taken over" messages.c 'is_orphan(local, seen)' 'true'

slip 'a number is used again with its old request for room' messages.c 'detail(wanted) == peer' 'detail(wanted) == peer && false'

slip 'a requester never withdraws' csrc/core/message_calls.c 'rq_messages_withdraw_request(q);' ''

slip 'an empty ring defers to a requester' messages.c '|| head == position(at.last)' ''

slip 'a failed enqueue wakes no one' csrc/core/message_calls.c \
    'length); } return wake_consumer(q, status);' 'length); } return status == RINGQ_OK ? wake_consumer(q, status) : status;'

slip 'a failed prepare wakes no one' csrc/core/message_calls.c 'RINGQ_OK : wake_consumer(q, status)' 'RINGQ_OK : status'

slip 'a commit wakes no one' csrc/core/message_calls.c \
    'length); reservation->data = NULL; return rq_wake(q, RQ_CONSUMERS);' 'length); reservation->data = NULL; return RINGQ_OK;'

slip 'a takeover wakes no one' messages.c 'local->is_consumer = true; return rq_wake(q, RQ_PRODUCERS);' \
    'local->is_consumer = true; return RINGQ_OK;'

slip 'a pop wakes no one' messages.c 'note_head(q, index); return rq_wake(q, RQ_PRODUCERS);' 'note_head(q, index); return RINGQ_OK;'

slip 'a napping producer does not wake the consumer' csrc/core/message_calls.c 'RINGQ_FULL) { rq_wake(q, RQ_CONSUMERS);' 'RINGQ_FULL) {'

slip 'a producer sleeps without waking the consumer' csrc/core/wait.c 'rq_wake(waiter->q, RQ_CONSUMERS);' ''

slip 'the consumer sleeps behind an open claim' messages.c \
    '|| lead(at.next, at.last) > 0;' '|| (lead(at.next, at.last) > 0 && state(at.next) != CLAIMED);'

slip 'a producer sleeps on a closed queue' messages.c '|| state(at.last) == CLOSED) { return true;' ') { return true;'

slip 'the first of a crowd wakes no one' csrc/core/crowd.c 'CROWD_HAS_MORE) { rq_word_wake_one(word);' 'CROWD_HAS_MORE) {'

slip 'one that becomes first forgets the rest of the crowd' csrc/core/crowd.c \
    'time_left : ns); join_crowd(waiter, CROWD_FLAGS);' 'time_left : ns); join_crowd(waiter, CROWD_HAS_FIRST);'

slip 'the first of a crowd stays first when it times out' csrc/core/crowd.c \
    'if (waiter->is_first ||' 'if ((waiter->is_first && !has_timed_out) ||'

slip 'a crowd sleeps for ever behind a dead first' csrc/core/crowd.c '? time_left : ns' '? time_left : RINGQ_FOREVER'

slip 'a watch for room forgets the size' csrc/core/watch.c '(q, (size_t)size)' '(q, 0)'

slip 'a watch never asks whether a producer is alive' csrc/core/watch.c 'is_held_up(q, is_thorough)' 'is_held_up(q, false)'
