/* What the adapters of our own queues share. */
#ifndef RINGQ_ADAPTER_STATUS_H
#define RINGQ_ADAPTER_STATUS_H

#include "adapter.h"
#include "ringq.h"

static inline port_status convert(ringq_status status)
{
    switch (status) {
    case RINGQ_OK:
        return PORT_OK;
    case RINGQ_FULL:
        return PORT_FULL;
    case RINGQ_EMPTY:
        return PORT_EMPTY;
    case RINGQ_CLOSED:
        return PORT_CLOSED;
    default:
        return PORT_ERROR;
    }
}

#endif
